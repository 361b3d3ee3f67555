"""nbgrader reads this file when it runs in this folder, or in a copy of it."""

c = get_config()  # noqa: F821

c.CourseDirectory.course_id = "bsdlib"
c.Execute.timeout = 300  # Assignment 5 needs this many seconds a cell. `bsdlib mark` sets its own.
c.ClearSolutions.code_stub = {"python": "# YOUR CODE HERE\nraise NotImplementedError"}
