"""The names of `kronfw._data.answers`, as the command line imports them."""

from kronfw._data.answers import (
    Answer,
    ask_about,
    check_no_answers,
    has_content,
    known_classes,
    read_known,
)

__all__ = ["Answer", "ask_about", "check_no_answers", "has_content", "known_classes", "read_known"]
