"""The table of known classes: written with the rows to label, filled in by the user, read back."""

from kronfw._data.answers.asking import ask_about
from kronfw._data.answers.classes import Answer, known_classes
from kronfw._data.answers.file import check_no_answers, has_content, read_known

__all__ = ["Answer", "ask_about", "check_no_answers", "has_content", "known_classes", "read_known"]
