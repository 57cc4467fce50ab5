"""A comparison's report: tables, figures and the page that gathers them."""
