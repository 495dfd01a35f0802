"""What the importer has to tell about a map."""

from collections.abc import Iterable

from attrs import Factory, define

from cpshunt.domain.validate import printable


@define
class Notes:
    """A guess stands in for what the map does not say. A warning is about what is damaged, left out or unusable."""

    guesses: list[str] = Factory(list)
    warnings: list[str] = Factory(list)

    def guess(self, text: str, subjects: Iterable[str] | None = None) -> None:
        """With `subjects`, it is noted only if there are any."""
        self.guesses += _worded(text, subjects)

    def warn(self, text: str, subjects: Iterable[str] | None = None) -> None:
        self.warnings += _worded(text, subjects)


def _worded(text: str, subjects: Iterable[str] | None) -> list[str]:
    if subjects is None:
        return [printable(text)]
    listed = ", ".join(dict.fromkeys(subjects))
    return [printable(f"{text}: {listed}")] if listed else []
