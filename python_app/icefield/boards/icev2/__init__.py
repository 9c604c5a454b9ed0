"""The icev2 board: TI's AM3359 Industrial Communications Engine, under the image's Linux."""
