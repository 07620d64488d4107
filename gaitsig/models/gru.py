"""A gated recurrent unit. Its output is its whole latent state."""

from torch import Tensor, nn

from gaitsig.models.predictor import Predictor, State, keras_initialised


class GRUPredictor(Predictor):
    architecture = "gru"
    state_parts = 1

    def build(self, n_channels: int, hidden_size: int) -> nn.RNNBase:
        return keras_initialised(nn.GRU(n_channels, hidden_size))

    def forward(self, inputs: Tensor, state: State) -> tuple[Tensor, State]:
        outputs, h = self.rnn(inputs, state[0][None])
        return outputs, (h[0],)
