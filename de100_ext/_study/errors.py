"""What a study raises."""


class StudyError(Exception):
    """The study cannot be opened, continued or written. What it held is unchanged.

    Example:
        >>> import de100_ext as de
        >>> try:
        ...     de.summary("nowhere")
        ... except de.StudyError as error:
        ...     print(error)
        there is no study ...
    """
