"""Trains LightGBM on our binned matrix with our settings. Prints its test loss, and its time without building its dataset."""

import json
import os
import sys
import time

import lightgbm
import numpy as np

job = json.loads(sys.argv[2])
rows, settings = job["rows"], job["settings"]
with open(sys.argv[1], "rb") as file:
    target, offset = np.fromfile(file, np.float64, rows), np.fromfile(file, np.float64, rows)
    split = np.fromfile(file, np.uint8, rows)
    bins = np.fromfile(file, np.uint8).reshape(-1, rows).T


def features(chosen):
    values = bins[chosen].astype(np.float32)
    values[values == 0] = np.nan
    return values


parameters = {
    "objective": "binary" if settings["logistic"] else "l2",
    "num_leaves": settings["leaves"],
    "learning_rate": settings["learningRate"],
    "min_data_in_leaf": settings["minRows"],
    "lambda_l2": settings["l2"],
    "bagging_fraction": settings["rowShare"],
    "bagging_freq": 1,
    "feature_fraction_bynode": settings["featureShare"],
    "num_threads": os.cpu_count(),
    "verbose": -1,
}
train, test = split == 0, split == 2
matrix = features(train)
categories = [at for at, category in enumerate(job["categories"]) if category]
started = time.time()
data = lightgbm.Dataset(matrix, target[train], init_score=offset[train], categorical_feature=categories, params=parameters).construct()
built = time.time()
model = lightgbm.train(parameters, data, settings["trees"])
ended = time.time()
score, y = model.predict(features(test), raw_score=True) + offset[test], target[test]
loss = np.mean(np.logaddexp(0, np.where(y > 0, -score, score))) if settings["logistic"] else np.sqrt(np.mean((score - y) ** 2))
print(json.dumps({"result": [float(loss)], "seconds": ended - started, "working": ended - built}))
