"""From what users hand over to finite numbers: texts, pictures, mixed tables and gaps."""

from kronfw._model.intake.given import as_given
from kronfw._model.intake.steps import Intake

__all__ = ["Intake", "as_given"]
