"""Deghosting a line over dip, where waves leave and arrive at different angles."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from seisproc.methods import deghost
from seisproc.methods.prepare.shot import Shot
from seisproc.methods.survey.plan import shot_rows
from seisproc.methods.survey.take_off import TakeOff
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.layouts import grid, towed
from seisproc.synth.model import PRIMARIES, Events, Layer
from seisproc.synth.signals import ricker
from tests.helpers import error_db, report

GHOSTS = Events(source_ghost=True, receiver_ghost=True)
LINE = towed(grid(25.0 * np.arange(-13, 14), 0, 6), grid(-50 - 12.5 * np.arange(48), 0, 9))
MIDDLE = LINE.shot == 14


@cache
def line(events, dip=14.0):
    earth = [Layer(0, 1500, 1000), Layer(420, 1550, 2200, dip_x=dip)]
    return dipping_acoustic(earth, LINE, ricker(18, 0.008, delay=0.08), 130, events)


def take_off(gather):
    rows = shot_rows(gather.geometry)
    shots, firsts = [Shot.of(gather[r]) for r in rows], gather.geometry[[r[0] for r in rows]]
    return TakeOff.of(shots, gather.geometry, firsts), shots


def test_the_command_follows_the_take_off_angle_even_beside_a_bad_shot(seisproc):
    gather, wanted, inner = line(GHOSTS), line(PRIMARIES).traces[MIDDLE], slice(8, 40)
    write_gather("in.sgy", gather)
    with Path("in.sgy").open("r+b") as file:
        file.seek(3600 + 3 * 48 * (240 + 4 * gather.samples) + 240)
        file.write(np.array(np.nan, ">f4").tobytes())
    seisproc("deghost", "in.sgy", "out.sgy", "--workers", "1", "--on-error", "zero", status=3)
    assert [failure["label"] for failure in report("out.sgy")["steps"][0]["failed"]] == ["shot 4"]
    alone = error_db(deghost(gather[MIDDLE])[inner], wanted[inner])
    together = error_db(read_gather("out.sgy").traces[MIDDLE][inner], wanted[inner])
    assert together < alone - 5, (alone, together)


def test_a_flat_earth_is_left_as_it_is():
    exchange, shots = take_off(line(GHOSTS, 0.0))
    waves = [exchange.plane_waves(shot) for shot in shots]
    change = exchange.change(shots[13], [waves[i] for i in exchange.neighbours(LINE[::48])[13]])
    assert abs(change).max() < 1e-4 * abs(shots[13].traces).max()


def test_a_spread_that_does_not_move_with_its_shots_is_declined():
    receivers = np.tile(LINE.receiver[MIDDLE], (27, 1))
    assert take_off(line(GHOSTS))[0]
    assert not take_off(replace(line(GHOSTS), geometry=replace(LINE, receiver=receivers)))[0]
