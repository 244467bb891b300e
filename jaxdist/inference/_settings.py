"""The [sampler] section of a study."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator


class SamplerSettings(BaseModel):
    """How long and how carefully to sample. A key left out takes the sampler's own default.

    Attributes:
        chains: Independent NUTS chains.
        warmup: Iterations that tune the sampler and are then dropped.
        draws: Draws kept from each chain or walker.
        thin: Iterations for each draw kept.
        target_accept: The acceptance rate to which NUTS tunes its step size.
        max_tree_depth: NUTS takes at most two to this power of steps in an iteration.
        walkers: The size of DIME's ensemble. By default five for each parameter, or two in a
            model with 50 or more that starts at its mode.
        independence: The probability χ that a DIME walker takes a draw from the t. In such a
            large model the default is 0.9.
        start: Whether chains and walkers start around the mode or at draws from the prior.
        stop_early: Whether NUTS stops before `draws` once R-hat and the effective size pass. It
            looks after 15%, 20%, 25%, 30%, 40%, 50% and 70% of them.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    chains: int = Field(default=2, ge=1, le=4096)
    warmup: int | None = Field(default=None, ge=0, le=10_000_000)
    draws: int | None = Field(default=None, ge=1, le=10_000_000)
    thin: int | None = Field(default=None, ge=1, le=10_000)
    target_accept: float = Field(default=0.9, gt=0, lt=1)
    max_tree_depth: int = Field(default=10, ge=1, le=20)
    walkers: int | None = Field(default=None, ge=4, le=1_000_000)
    independence: float = Field(default=0.1, ge=0, le=1)
    stop_early: bool = False
    start: Literal["mode", "prior"] = "mode"

    @field_validator("walkers")
    @classmethod
    def _two_halves(cls, walkers: int | None) -> int | None:
        if walkers is not None and walkers % 2:
            raise ValueError("the ensemble moves in two equal halves, so walkers must be even")
        return walkers

    def _length(self, *, warmup: int, draws: int, thin: int) -> tuple[int, int, int]:
        """Warm-up, draws and thinning, given a sampler's defaults for them."""
        chosen = warmup if self.warmup is None else self.warmup
        return chosen, self.draws or draws, self.thin or thin
