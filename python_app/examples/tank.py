"""A tank with a pump. The PLC sees the tags level, high and pump."""

import asyncio

from icefield import BOOL, REAL, Adapter, Identity

HIGH_LEVEL = 80.0
STEP_S = 0.01

adapter = Adapter(Identity("Tank", vendor_id=0xFFFE, product_code=2))
inputs = adapter.inputs(101, [("level", REAL), ("high", BOOL)])
outputs = adapter.outputs(102, [("pump", BOOL)])


@adapter.task
async def simulate() -> None:
    level = 0.0
    while True:
        level = min(level + 1, 100.0) if outputs.pump else max(level - 1, 0.0)
        inputs.update(level=level, high=level >= HIGH_LEVEL)
        await asyncio.sleep(STEP_S)
