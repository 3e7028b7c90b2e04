"""Check a plain pyRiemann pipeline. All the checks: gaitloop check examples/check_pipeline.py:decoder"""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import gaitloop

decoder = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())

if __name__ == "__main__":
    report = gaitloop.check_decoder(
        decoder,
        "imagery",
        only=["block_size", "above_chance", "dc_offset", "noisy_channel"],
        settings={"rate": 125, "montage": "cap16"},
    )
    print(report)
