"""Every family of surrogates. They are tried in this order, until one is exact."""

from sobolrep.surrogates.additive import additive
from sobolrep.surrogates.expansion.family import sparse_expansion
from sobolrep.surrogates.gaussian_process import gaussian_process
from sobolrep.surrogates.logarithm import of_logarithm
from sobolrep.surrogates.network import narrow_network, network
from sobolrep.surrogates.protocol import Family

PLAINEST = "additive fit"
FAMILIES: dict[str, Family] = {
    "sparse expansion": sparse_expansion,
    "sparse expansion of a logarithm": of_logarithm(sparse_expansion),
    PLAINEST: additive,
    "network": network,
    "narrow network": narrow_network,
    "network of a logarithm": of_logarithm(network),
    "Gaussian process": gaussian_process,
}
