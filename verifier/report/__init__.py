"""Results in, text out: the terminal, Markdown, HTML, JSON, JUnit and GitHub annotations."""
