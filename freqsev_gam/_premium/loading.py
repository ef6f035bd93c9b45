"""The factor that brings a model's premiums to a book's losses before any cap."""

from dataclasses import dataclass

from .._portfolio.record import BookRecord, size_in_words


@dataclass(frozen=True)
class Loading:
    factor: float
    book: BookRecord

    def __str__(self) -> str:
        cap = self.book.cap_loading
        parts = (
            f": {cap:.4f} for the losses above the cap, times {self.factor / cap:.4f} for the level"
        )
        target = "claims" if self.book.losses is None else "losses" + " before the cap" * (cap > 1)
        return (
            f"The premiums include a loading of {self.factor:.4f}{parts * (cap > 1)}. With it they "
            f"add up to the {target} of the book that they were rebalanced to "
            f"({size_in_words(self.book)})."
        )
