"""Listings as controllers, editors and generators save them, and what a check finds in them."""

import numpy as np
import pytest

from hostctl.programs.machine import ProgramError
from hostctl.programs.runner import run_program
from tests.hostctl.programs.tp_listings import POINTS, ROBOT, Bench, listing, taught, visited

BODY = (
    "!Größe; 'x|J P[1:Über] 100% CNT50|R[1:n°]=2|IF (R[1]=2 AND\n : R[1]>0) THEN|"
    "C P[2]    \n    :  P[3] 500mm/sec FINE|ENDIF|//C P[2]\n    :  P[1] 500mm/sec FINE|"
)
TEXT = listing(BODY).replace("/MN", '/ATTR\nCOMMENT = "é";\n/APPL\n/APPL\n  ARC : TRUE ;\n/MN')


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        TEXT.lower(),
        TEXT.encode("latin-1"),
        TEXT.encode("utf-16"),
        TEXT.replace(";\n", ";\r\n").replace(",\n", ",\r"),
        "%%%\nVERSION:1\n%%%\n" + TEXT,
        TEXT.replace("1500 mm", "1.5E+03 mm"),
        TEXT.replace("FINE ;", "FINE ; ! done"),
        TEXT.replace("P[2]    \n", "P[2] ;\n"),
        TEXT.replace("   2:J", ":J").replace("   3:R", "R"),
        TEXT.replace(" ", "\t"),
    ],
    ids=range(11),
)
def test_spellings_give_the_same_motion(bench, text):
    assert visited(run_program(bench.read(text), ROBOT)) == pytest.approx(
        np.array([[1500, 0, 500], [1900, 400, 500]])
    )


@pytest.mark.parametrize(
    ("text", "line", "reason"),
    [
        ("alarm history", 1, "no /MN"),
        (b"\x01\x02\x03", 1, "not a text file"),
        (listing("END", "").replace("/END", ""), 4, "cut short"),
        (listing("END", "") + "2:J P[1] 9% FINE ;", 6, "outside"),
        (listing("END", "") * 2, 6, "second /PROG"),
        (listing("R[1]=1|END").replace("=1 ;", "=1"), 3, "does not end with ;"),
        (listing("C P[1]|END"), 3, "second line"),
        (listing("IF (ON) THEN|END"), 3, "no ENDIF"),
        (listing("FOR R[1]=1 TO 2|ENDIF"), 4, "no IF"),
        (listing("=1,JMP LBL[1]"), 3, "no SELECT"),
        (listing("LBL[1]|LBL[1:again]"), 4, "twice"),
        (listing("END", POINTS + taught(1, 0, 0, 0)), 23, "twice"),
        (listing("END", taught(1, "1,5", 0, 0)), 8, "broken"),
        (listing("END", taught(1, "1.2.3", 0, 0)), 5, "not a number"),
        (listing("END", taught(1, 1, 2, 3).replace("Y = 2 mm,", "")), 5, "no Y"),
        (listing("R[1]=1e999"), 3, "too large"),
        (listing("R[1]=" + "1+" * 200 + "1"), 3, "nested"),
        (listing("IF (ON) THEN|" * 101), 103, "nested"),
        (listing("R[1]=" + "(" * 5000), 3, "4000 characters"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_broken_listings_are_refused_at_their_line(bench, text, line, reason):
    with pytest.raises(ProgramError, match=reason) as caught:
        bench.read(text)
    assert caught.value.place.line == line


def test_findings_cover_what_a_run_never_reaches(bench):
    body = (
        "END|UTOOL_NUM=2|J P[4] R[1]% FINE Offset,PR[3] RTCP|CALL OTHER|WAIT DI[1]=ON|"
        "IF (VR[1].FOUND) THEN|PAYLOAD[1]|ENDIF|R[2]=1|R[3]=R[3]+R[2]|"
        "PR[4]=PR[4]-PR[4]|J P[5] 5% FINE|JMP LBL[9]"
    )
    program = bench.read(listing(body, taught(4, 1, 2, 3, frame=1, tool=2)))
    found = [(each.place.line, each.kind, each.harmless) for each in program.findings(bench.cell(""))]
    external, unsupported = ("external", False), ("unsupported", False)
    assert found == [
        (4, *external),
        *[(5, *external)] * 3,
        (5, *unsupported),
        (6, *external),
        (7, "external", True),
        (8, *unsupported),
        (9, "unsupported", True),
        (12, *external),
        (14, *external),
        (15, *unsupported),
    ]
    cell = bench.cell('skip = ["other"]\n[values]\n"R[1]" = 1\n[tools]\n"utool[2]" = {}')
    left = {each.what for each in program.findings(cell) if each.kind == "external" and not each.harmless}
    assert left == {"UFRAME[1]", "PR[3]", "R[3]", "P[5] of MAIN, which is not taught"}


def test_line_tracking_is_refused(bench):
    program = bench.read(TEXT.replace("ARC : TRUE", "LINE_TRACK_SCHEDULE_NUMBER : 1"))
    with pytest.raises(ProgramError, match="LINE_TRACK"):
        run_program(program, ROBOT)


@pytest.mark.parametrize(("mask", "reason"), [("1,1,*,*,*", "group GP2"), ("*,1,*,*,*", "lacks the arm")])
def test_moves_of_other_groups_are_refused(bench, mask, reason):
    program = bench.read(TEXT.replace("/ATTR", f"/ATTR\nDEFAULT_GROUP\t= {mask};"))
    assert [reason in each.what for each in program.findings(bench.cell(""))] == [True]
    with pytest.raises(ProgramError, match=reason):
        run_program(program, ROBOT)


def test_the_main_program_is_the_one_that_is_not_called(bench):
    program = bench.read(listing("J P[2] 9% FINE", name="SUB"), listing("CALL SUB|J P[1] 9% FINE"))
    assert [len(run_program(program, ROBOT, entry=entry).steps) for entry in (None, "sub")] == [2, 1]
    with pytest.raises(ProgramError, match="hold SUB, MAIN"):
        run_program(program, ROBOT, entry="absent")
