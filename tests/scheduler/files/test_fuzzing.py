import random

import pytest

from tests.support.fuzzing import PARSERS, damaged, is_read, samples


@pytest.mark.parametrize("parser", PARSERS)
def test_a_damaged_file_is_read_or_refused_with_a_message(parser):
    rng, own = random.Random(0), samples(parser)
    outcomes = {
        is_read(read, damaged(content, rng), told)
        for read, content, told in rng.choices(own, k=300)
    }
    assert outcomes == {True, False}
