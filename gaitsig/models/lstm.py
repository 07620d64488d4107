"""The LSTM of Winner et al. (2024). Its latent state is [h, tanh(c)]."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

from gaitsig.models.gates import sigmoid_layer
from gaitsig.models.predictor import Predictor, State, keras_initialised

GateLayer = tuple[Callable[[Tensor], Tensor], int]


class LSTMPredictor(Predictor):
    architecture = "lstm"
    state_parts = 2

    _kept_layers: dict[tuple[int, torch.dtype], GateLayer] | None = None

    def build(self, n_channels: int, hidden_size: int) -> nn.RNNBase:
        layer = keras_initialised(nn.LSTM(n_channels, hidden_size))
        *_, bias, second_bias = layer.parameters()
        nn.init.ones_(bias[hidden_size : 2 * hidden_size])  # the forget gate
        second_bias.requires_grad_(False)  # Keras has one; two would learn twice as fast
        return layer

    def forward(self, inputs: Tensor, state: State) -> tuple[Tensor, State]:
        outputs, (h, c) = self.rnn(inputs, (state[0][None], state[1][None]))
        return outputs, (h[0], c[0])

    @torch.inference_mode()
    def latents(
        self, inputs: Tensor, state: State, dtype: torch.dtype = torch.float32
    ) -> tuple[Tensor, State]:
        """Step by hand, because `nn.LSTM` gives the cell state of the last sample only.

        The cell state adds up over many samples, so it stays in 32 bits whatever `dtype` is.
        The loop makes few new tensors, since that takes as long as its small operations do.
        """
        size, (steps, lanes, n_channels) = self.hidden_size, inputs.shape
        layer, width = self._gate_layer(lanes, dtype)
        latents = inputs.new_empty(steps, lanes, 2 * size, dtype=dtype)
        drive = latents.new_ones(lanes, width)  # [h, input, 1]: one product per step
        h, driven = drive[:, :size].copy_(state[0]), drive[:, size : size + n_channels]
        c, squashed = state[1].clone(), torch.empty_like(state[1])
        gates, two, minus_one = c.new_empty(lanes, 4 * size), c.new_full((), 2), c.new_full((), -1)
        admit, forget, candidate, emit = gates.chunk(4, dim=1)
        for sample, output, cell in zip(inputs, *latents.chunk(2, dim=2), strict=True):
            driven.copy_(sample)
            gates.copy_(layer(drive))
            c.mul_(forget).addcmul_(admit, candidate, value=2).sub_(admit)
            torch.mul(c, two, out=squashed).sigmoid_()
            cell.copy_(torch.add(minus_one, squashed, alpha=2, out=squashed))
            output.copy_(h.copy_(squashed.mul_(emit)))
        return latents, (h.float().clone(), c)

    @contextmanager
    def weights_fixed(self) -> Iterator[None]:
        self._kept_layers = {}
        try:
            yield
        finally:
            self._kept_layers = None

    def _gate_layer(self, lanes: int, dtype: torch.dtype) -> GateLayer:
        """All four gates from [h, input, 1], and the width to which that row is padded."""
        kept = {} if self._kept_layers is None else self._kept_layers
        if (lanes, dtype) not in kept:
            inputs, recurrent, bias, second_bias = self.rnn.parameters()
            weights = torch.cat([recurrent, inputs, (bias + second_bias)[:, None]], 1)
            # tanh(x) = 2 sigmoid(2x) - 1, so one sigmoid serves all four, and is the quicker.
            weights[2 * self.hidden_size : 3 * self.hidden_size] *= 2
            # The kernels are quickest on whole blocks of columns.
            weights = nn.functional.pad(weights, (0, -weights.shape[1] % 32)).to(dtype)
            kept[lanes, dtype] = sigmoid_layer(weights, lanes), weights.shape[1]
        return kept[lanes, dtype]
