"""What people read: tables in several forms, the HTML page, and comparisons of runs."""
