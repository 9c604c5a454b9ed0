"""The icev2 board: TI's AM3359 Industrial Communications Engine, under the image's Linux."""

from icefield.boards.icev2.board import Icev2Board

BOARD = Icev2Board
