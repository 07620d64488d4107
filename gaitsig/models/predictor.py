"""A recurrent layer and a linear read-out that predict the next sample."""

from typing import Any, ClassVar, Literal

import torch
from torch import Tensor, nn

from gaitsig.models.data import Batch
from gaitsig.models.dropout import Dropout
from gaitsig.models.network import Network, State

_CPU_VALUES = 2**19  # of the layer's output, in one call


class Predictor(Network):
    """A new model subclasses this, names its `architecture` and fills in the two methods below.

    Args:
        n_channels: Inputs, and outputs.
        rate_hz: Of the inputs.
        hidden_size: Recurrent units.
        dropout: Between the recurrent layer and the read-out.
        readout_penalty: Times the sum of the read-out's squared weights, added to the loss.
        lr: Adam's learning rate; under `one_cycle`, its peak.
    """

    state_parts: ClassVar[int]  # tensors in the state; the first feeds the read-out

    def build(self, n_channels: int, hidden_size: int) -> nn.RNNBase:
        """The recurrent layer, initialised."""
        raise NotImplementedError

    def forward(self, inputs: Tensor, state: State) -> tuple[Tensor, State]:
        """The layer's outputs (time, lanes, hidden_size) and its last state."""
        raise NotImplementedError

    def latents(
        self, inputs: Tensor, state: State, dtype: torch.dtype = torch.float32
    ) -> tuple[Tensor, State]:
        """As `forward`, but the whole latent state, which begins with the layer's output.

        A model may compute and return it in `dtype`.
        """
        return self(inputs, state)

    def next_sample(self, outputs: Tensor, inputs: Tensor, state: State) -> Tensor:
        return self.readout(outputs)

    def __init__(
        self,
        n_channels: int,
        *,
        rate_hz: float = 100.0,
        hidden_size: int = 512,
        dropout: float = 0.2,
        readout_penalty: float = 0.01,
        lr: float = 4e-3,
        schedule: Literal["one_cycle", "constant"] = "one_cycle",
    ) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.check_settings()
        self.hidden_size, self.latent_size = hidden_size, self.state_parts * hidden_size
        self.rnn = self.build(n_channels, hidden_size)
        self.dropout = Dropout(dropout)
        self.readout = nn.Linear(hidden_size, n_channels)
        nn.init.xavier_uniform_(self.readout.weight)
        nn.init.zeros_(self.readout.bias)
        self._state: State | None = None

    def zero_state(self, lanes: int) -> State:
        zeros = self.readout.weight.new_zeros
        return tuple(zeros(lanes, self.hidden_size) for _ in range(self.state_parts))

    def error(self, batch: Batch) -> Tensor:
        """This process's share of the mean squared error of the next sample.

        The lanes' state goes on from the last batch, but gradients stop at the window's start.
        """
        before = self._state or self.zero_state(len(batch.carried))
        before = tuple(part * batch.carried for part in before)
        outputs, state = self._in_parts(batch.inputs, before)
        self._state = tuple(part.detach() for part in state)
        predictions = self.next_sample(self.dropout(outputs), batch.inputs, before)
        return ((predictions - batch.targets).square().mean(dim=2) * batch.weights).sum()

    def _in_parts(self, inputs: Tensor, state: State) -> tuple[Tensor, State]:
        """As `forward`. On a CPU, a small call's working memory is used again by the next step."""
        steps, lanes, _ = inputs.shape
        if inputs.is_cpu:
            steps = max(1, _CPU_VALUES // (lanes * self.hidden_size))
        outputs = []
        for part in inputs.split(steps):
            output, state = self(part, state)
            outputs.append(output)
        return torch.cat(outputs), state

    def penalty(self) -> Tensor:
        return self.hparams["readout_penalty"] * self.readout.weight.square().sum()

    def training_step(self, batch: Batch, index: int) -> Tensor:
        error = self.error(batch)
        self._losses["train"].append(error.detach())
        # DDP averages the processes' gradients, whereas their shares of the error add up.
        return error * self.trainer.world_size + self.penalty()

    def validation_step(self, batch: Batch, index: int) -> None:
        self._losses["val"].append(self.error(batch))

    def on_train_epoch_start(self) -> None:
        self._state = None
        super().on_train_epoch_start()

    def on_validation_epoch_start(self) -> None:
        self._state = None

    def configure_optimizers(self) -> Any:
        trained = [parameter for parameter in self.parameters() if parameter.requires_grad]
        # With Keras's epsilon.
        return self.scheduled(torch.optim.Adam(trained, lr=self.hparams["lr"], eps=1e-7))


def keras_initialised(layer: nn.RNNBase) -> nn.RNNBase:
    """Glorot input weights, orthogonal recurrent weights and zero biases."""
    inputs, recurrent, *biases = layer.parameters()
    nn.init.xavier_uniform_(inputs)
    nn.init.orthogonal_(recurrent)
    for bias in biases:
        nn.init.zeros_(bias)
    return layer
