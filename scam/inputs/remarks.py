"""What the readers have to say about the tables, gathered so that one cause gives one warning."""

from enum import Enum

from scam.cautions import minor


class Topic(Enum):
    """A kind of remark, as the sentence that its places are put into."""

    THOUSANDFOLD = (
        "Values are hundreds or thousands of times from their neighbours: {places}. Check their "
        "units, and set `decimal` if a point or comma in them was misread."
    )
    JUMP = (
        "A series changes about 1,000-fold or more from one value to the next, {places}. Check "
        "that every year has the same units."
    )
    ZERO = (
        "A zero is used as it stands, where other years or ages have a value: {places}. If it "
        "means that nothing was measured, put a value in its place."
    )
    MOVING_PLUS_GROUP = (
        "The plus group seems to move between years, but is read as if it did not: {places}. If "
        "so, end `ages` at the youngest of these plus groups, and pool the older fish into it."
    )
    OTHER_AGES = (
        "A composition covers ages that its total does not count: {places}. If they are of the "
        "same fish, give both the same `ages`."
    )
    LEFT_OUT = "These look like data, but are not used by {user}: {places}."
    DOUBTFUL = "Check that these are read as you meant: {places}."
    SEASONS = (
        "A season such as 2011/12 is read as its first year: {places}. Set `season_year` to first "
        "or last beside the file's name."
    )
    UNUSED = "Not used by {user}: {places}."
    READ_AS = "How the input is read: {places}."


_HARMLESS = (Topic.UNUSED, Topic.READ_AS)


def _together(names: tuple[str, ...]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


class Remarks:
    """Remarks by topic, and by the table or key that they are about: ``name`` by default."""

    def __init__(self, name: str = "") -> None:
        self.name = name
        self._found: dict[tuple[Topic, str, str], None] = {}

    def add(self, topic: Topic, text: str, name: str | None = None) -> None:
        self._found[topic, text, self.name if name is None else name] = None

    def update(self, other: "Remarks") -> None:
        self._found |= other._found

    def _places(self, topic: Topic) -> str:
        """Each table with its remarks. A remark that several tables share is made once."""
        about: dict[str, list[str]] = {}
        for _, text, name in (remark for remark in self._found if remark[0] is topic):
            about.setdefault(text, []).append(name)
        shared: dict[tuple[str, ...], list[str]] = {}
        for text, names in about.items():
            shared.setdefault(tuple(names), []).append(text)
        return "; ".join(
            f"{_together(names)}, {', '.join(texts)}".removeprefix(", ")
            for names, texts in shared.items()
        )

    def warnings(self, user: str) -> list[str]:
        """A warning for each topic, and one minor note for all that is harmless."""
        sentences = {
            topic: topic.value.format(user=user, places=places)
            for topic in Topic
            if (places := self._places(topic))
        }
        harmless = [sentences.pop(topic) for topic in _HARMLESS if topic in sentences]
        return [*sentences.values(), *([minor(" ".join(harmless))] if harmless else [])]
