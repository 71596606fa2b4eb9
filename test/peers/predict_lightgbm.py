"""Prints what LightGBM makes of an exported model on its feature table: each flight's prediction, and the first few flights' shares."""

import json
import sys

import lightgbm
import numpy as np
import pandas as pd

booster = lightgbm.Booster(model_file=sys.argv[1])
table = pd.read_parquet(sys.argv[2]).sort_values("uuid")
inputs = table[booster.feature_name()]

scores = booster.predict(inputs, raw_score=True) + table["offset"]
predictions = 1 / (1 + np.exp(-scores)) if sys.argv[3] == "logistic" else scores
shares = [dict(zip(booster.feature_name(), row)) for row in booster.predict(inputs[:20], pred_contrib=True).tolist()]
print(json.dumps({"predictions": dict(zip(table["uuid"], predictions)), "shares": shares}))
