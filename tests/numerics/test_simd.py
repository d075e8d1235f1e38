import numpy as np

from designdb.numerics.simd import WIDTH, aligned_zeros, padded


def test_every_padded_row_starts_on_a_whole_vector():
    tables = [aligned_zeros(3, padded(count)) for count in range(1, 200, 7)]
    for table in tables:
        assert table.dtype == np.float32 and table.flags.c_contiguous and not table.any()
        assert [row.ctypes.data % (4 * WIDTH) for row in table] == [0, 0, 0]
