"""The functions behind `geoinvert.api`: they turn keywords and arrays into the jobs of `runs`."""
