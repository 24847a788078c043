"""What a study raises."""


class StudyError(Exception):
    """The study cannot be opened, continued or written. What it held is unchanged."""
