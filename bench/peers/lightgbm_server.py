"""A model server as teams write one: FastAPI in front of LightGBM, handed each flight's features ready-made."""

import json
import sys

import lightgbm
import numpy as np
import pandas as pd
import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse

model, table, bodies, port = sys.argv[1:]
booster = lightgbm.Booster(model_file=model)

rows = pd.read_parquet(table, columns=[*booster.feature_name(), "offset"]).tail(2000)
with open(bodies, "w") as file:
    for *features, offset in json.loads(rows.to_json(orient="values")):
        print(json.dumps({"features": features, "offset": offset}), file=file)

app = FastAPI()


@app.post("/api/predict")
async def predict(request: Request):
    body = await request.json()
    features = np.array([body["features"]], dtype=float)
    return JSONResponse({"prediction": float(booster.predict(features, num_threads=1)[0]) + body["offset"]})


uvicorn.run(app, host="127.0.0.1", port=int(port), log_level="warning")
