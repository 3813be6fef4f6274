"""Text tables, however they are laid out, spelt and headed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nls_solver import InputError
from nls_solver._files.initial.table import parse_table

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)


def as_rows(text, width=3):
    x, psi = parse_table(text)
    return np.column_stack([x, psi.real, psi.imag])[:, :width].tolist()


@pytest.mark.slow
@SEEDED
@given(
    rows=st.integers(2, 3).flatmap(
        lambda n: st.lists(st.lists(st.floats(-1e9, 1e9), min_size=n, max_size=n), min_size=2, max_size=5)
    ),
    marks=st.sampled_from([(s, d) for s in (",", ", ", ";", "; ", "\t", " ", "   ") for d in ".," if d not in s]),
    title=st.sampled_from(["", "Pulse of 3 May, run 2\n\n", "# 1 2 3\n", "sep=;\n", "2026 measurements\n", "Run 2\n"]),
    has_header=st.booleans(),
    between=st.sampled_from(["\n", "\n\n", " # note\n", "\n% 1 2\n"]),
    quote=st.sampled_from(["", '"']),
)
def test_any_layout_gives_the_same_numbers(rows, marks, title, has_header, between, quote):
    separator, decimal = marks
    header = separator.join(["x", "Re", "Im"][: len(rows[0])]) + "\n" if has_header else ""
    lines = [separator.join(quote + repr(v).replace(".", decimal) + quote for v in row) for row in rows]
    assert as_rows(title + header + between.join(lines), len(rows[0])) == rows


@SEEDED
@given(st.text(alphabet='0123456789.,;-+e \t\n#"xn', max_size=40) | st.text(max_size=20))
def test_any_text_gives_a_table_or_a_refusal(text):
    try:
        table = parse_table(text)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert np.isfinite(table.psi).all() and (table.x is None or table.x.shape == table.psi.shape)


@pytest.mark.parametrize(
    "text",
    [
        "im,x,re\n3,1.5,2\n6,4,5",
        ",x,real,imag\n0,1.5,2,3\n1,4,5,6",
        '"1,5","2","3"\n4,5,6',
        ";1,5;2;3;\n;;;\n;4;5;6;",
        "1.5D0 2 3\n4 5 6",
        "x,re,im,note\n1.5,2,3,first\n4,5,6,2024-05-01",
        "1.5,2,3\n4,5,6,see page 3",
        "1.5 2 3 the first of 2\n4 5 6 last",
        "a,1.5,2,3\nb,4,5,6",
        ",0,1,2\n0,1.5,2,3\n1,4,5,6",
        "x,re,im\n0,1.5,2,3\n1,4,5,6",
        "Var1,Var2,Var3\n1.5,2,3\n4,5,6",
        "# Gaussian test beam\n1.5 2 3\n4 5 6",
        "# x psi\n1.5 2 3\n4 5 6",
        "# attenuation 10 dB, at 25 °C, with 5% noise\nGain (dB): 3\n1.5 2 3\n4 5 6",
        "% A title   %\n1.5 2 3 % 3 is the peak\n4 5 6%last",
        "x;re;im\n1,5;200,0 %;300,0 %\n4;500%;600%",
        "x,re,im,power (dBm)\n1.5,2,3,-9\n4,5,6,-8",
        "Time,10:00:00,\nPoints,2,\n1024,1,0\nx,re,im\ns,V,V\n1.5,2,3\n4,5,6\n[EndOfFile]\n",
        "Spectrometer 7\n2048 1\n>>>>>Begin Spectral Data<<<<<\n1.5 2 3\n4 5 6\n>>>>>End Spectral Data<<<<<",
        "# power = 3 mW\n1.5 2 3\n4 5 6",
        "x,re,im,abs,V\n1.5,2,3,3.6,9\n4,5,6,7.8,9",
        "t,x,u,v\n7,1.5,2,3\n7,4,5,6",
        "x,psi\n1.5,(2+3j)\n4,(5+6j)",
        "1.5,2+3i\n4,5+6i",
        "1.5   2.0000 + 3.0000i\n4   5.0000 + 6.0000i",
        "1.5 + 0.0im\t2.0 + 3.0im\n4.0f0 + 0.0f0im\t5.0f0 + 6.0f0im",
        '1.5,"2. + 3.*I"\n4.,"50.*^-1 + 6.*I"',
        "(* by Export *)\n{{3/2, 2.`16 + 3. I},\n {4, 5 + 6*I}}",
        "  1.50000  (  2.00000    ,  3.00000    )\n  4.0  (5.0D+00,0.6+001)",
        "M =\n\n   1.0e+01 *\n\n   0.15   0.2   0.3\n   0.4   0.5   0.6",
        "   1.0e-001 *\r\n\r\n  15 + 0i  20 + 30i\r\n  40 + 0i  50 + 60i",
    ],
)
def test_headers_and_spreadsheet_habits(text):
    assert as_rows(text) == [[1.5, 2, 3], [4, 5, 6]]


def test_fortran_repeats_equal_neighbours():
    assert as_rows(" -1.0 2*0.0E+00\n 0.0 1.0 0.5\n 3*2.0") == [[-1, 0, 0], [0, 1, 0.5], [2, 2, 2]]
    assert as_rows(" -1.0 0.0 1.0 2.0 3.0 4.0 5.0\n 7*(1.0,2.0)")[-1] == [5, 1, 2]


@pytest.mark.parametrize(
    "text, words",
    [
        ("1,5,2,5\n2,5,3,5", "ambiguous.*decimal commas"),
        ("x,psi\n1,0,5\n2,0,25", "ambiguous"),
        ("1,0,5\n1,5,0,25", "line 2.*ambiguous"),
        ("1,000;2.5\n2,000;3.5", "ambiguous.*thousands"),
        ("1 2\n3 4\n5 six", "line 3.*six"),
        ("1,2.O\n3,4\n5,6", "line 1"),
        ("x,re\nn/a,0.5\n1,2\n3,4", "line 2.*n/a"),
        ("(2.5) 0.5 1\n(1.5) 0.5 1\n1 2 3\n4 5 6", "line 2"),
        ("1,2\n#DIV/0!,3\n4,5", "line 2.*DIV"),
        ("1 2\n3 nan", "line 2.*finite"),
        ("x,foo\n1,2\n4,5", "'foo'.*initial.columns"),
        ("# x lum_a lum_b\n1 2 3\n4 5 6", "lum_a"),
        ("x,intensity (dB)\n1,2\n4,5", "initial.columns"),
        ("x,rho,chirp\n1,2,3\n4,5,6", "chirp"),
        ("# Ort Leistung Winkel\n1 2 3\n4 5 6", "Ort"),
        ("x,phase\n1,2\n4,5", "does not give ψ"),
        ("x,im\n1,2\n4,5", "does not give ψ"),
        ("x,re,abs\n1,2,3\n4,5,6", "does not give ψ"),
        ("x,re,re\n1,2,3\n4,5,6", "two columns"),
        ("x,rho\n1,2\n4,-5", "negative"),
        ("x,re,im\n1,2,a\n4,5,b", "words"),
        ("1 2 3k\n4 5 6k", "3k"),
        ("1 2\n3 4 5", "line 2"),
        ("x,rho\n,2\n3,4\n5,6", "line 2"),
        ("x,rho,chirp\n1,2,\n3,4,5", "line 3"),
        ("# intensity and phase against time\n1 2 3\n4 5 6", "does not fit"),
        ("# x im re\n1 2\n4 5", "does not fit"),
        ("1.0e+03 *\n1\n2\n1.0e+02 *\n3\n4", "line 4.*common factor"),
        ("1 2 3\n1.0e+02 *\n4 5 6", "line 2.*common factor"),
        ("x,Power (dBm)\n1,2\n4,5", "dBm.*unit cannot be obeyed"),
        ("Time\tPower\nfs\tdB\n1\t2\n4\t5", "dB.*unit cannot be obeyed"),
        ("x,rho,phase (\ufffd)\n1,2,3\n4,5,6", "unit cannot be obeyed"),
        ("x,rho,phase\nfs,W,gon\n1,2,3\n4,5,6", "gon.*unit cannot be obeyed"),
        ("x,rho,phase/100\n1,2,3\n4,5,6", "unit cannot be obeyed"),
        ("x,rho,phase*pi\n1,2,3\n4,5,6", "unit cannot be obeyed"),
        ("x amplitude %\n1 2\n4 5", "says.*%"),
        ("x,re (mV),im (V)\n1,2,3\n4,5,6", "same unit"),
        ("Y_Unit_Label\tdBm\n***End_of_Header***\nX_Value\tAmplitude\n1\t2\n4\t5", "says.*dBm"),
        ("# the phase is in degrees\nx,rho,phase\n1,2,3\n4,5,6", "says.*degrees"),
        ("x,rho,phase\n1,2,3\n4,5,6\n# in units of pi", "says.*pi"),
        ("x rho phase\nfs deg\n1 2 3\n4 5 6", "says.*deg"),
        ("(s),(W),(rad)\n1,2,3\n4,5,6", "says.*rad"),
        ("1 2 dB\n4 5 dB", "says.*dB"),
        ("Delta_X\t0.1\n1\n2\n3", "no column for x"),
        ("x\tpower\n\t10.5%\n1\t2%\n4\t5%", "line 2"),
        ("1 2%\n4 5", "percent sign on line 1.*line 2"),
        ("# intensity and phase, run 2\n1 2 3\n4 5 6", "does not fit"),
        ("x,u,V\n1,2,3\n4,5,6", "'V'"),
        ("x,psi,Psi\n1,2,3\n4,5,6", "'psi' and 'Psi'"),
        ("x,re\n1,2\n2,2\n3,2\n4,2\nx,re\n5,6\n6,6", "line 6"),
        ("words only", "no rows"),
    ],
)
def test_bad_tables(text, words):
    with pytest.raises(InputError, match=words):
        parse_table(text)


X = np.linspace(-2, 2, 9)
PSI = np.exp(-(X**2) + 1j * X)
PARTS = {
    "x": X,
    "r": PSI.real,
    "i": PSI.imag,
    "m": abs(PSI),
    "d": abs(PSI) ** 2,
    "p": X,
    "g": np.degrees(X),
    "k": 1000 * X,
    "h": X / np.pi,
    "t": X / (2 * np.pi),
    "c": 100 * abs(PSI) ** 2,
    "n": np.arange(9),
}


def table(order, separator):
    return "\n".join(separator.join(repr(PARTS[part][row].item()) for part in order) for row in range(9))


@pytest.mark.parametrize(
    "header, order, separator",
    [
        ("# t intensity phase", "xdp", " "),
        ("phase,|psi|^2,x", "pdx", ","),
        ("% columns: arg(psi), abs(psi), x", "pmx", " "),
        ("# x [um]  Im(psi) [a.u.]  Re(psi) [a.u.]", "xir", " "),
        ("Time (fs)\tPower (W/m^2)\tPhase (deg)", "xdg", "\t"),
        ("position;imaginary part;real part", "xir", ";"),
        ("x imaginary part real part", "xir", " "),
        ("x Im psi Re psi", "xir", " "),
        ("psi_i,psi_r,x_mm", "irx", ","),
        ("x,ImPsi,RePsi", "xir", ","),
        ("x,psi.imag,psi.real", "xir", ","),
        ("x,Im[ψ(x)],Re[ψ(x)]", "xir", ","),
        ("i,x,amplitude,phi", "nxmp", ","),
        ("Unnamed: 0,tau,abs2(u),angle(u)", "nxdp", ","),
        ("x,|ψ|²,θ", "xdp", ","),
        (r"$x$,$\rho$,$\phi$", "xdp", ","),
        ("x,I,phase\n(m),(W),(rad)", "xdp", ","),
        ("# x density phase\n# written on 3 May", "xdp", " "),
        ("# column 1: phase\n# column 2: x\n# column 3: modulus", "pxm", " "),
        ("# 1:x 2:rho 3:phase", "xdp", " "),
        ("Time\tIntensity\tPhase\nfs\ta.u.\tdeg\nsample A\tsample A\tsample A", "xdg", "\t"),
        ("# x rho phase\n# units: um % mrad", "xck", " "),
        ("Time,Intensity,Phase\ns,A,°", "xdg", ","),
        ("x;rho;phase\n;;[π rad]", "xdh", ";"),
        ("x,rho,phase\nfs,%,", "xcp", ","),
        ("x/pi,Power (%),phase/(2π)", "hct", ","),
        ("x,rho,phase in units of pi", "xdh", ","),
        ("x,abs(E_out),arg(E_out)", "xmp", ","),
        ("x [0:2pi],rho,phase (-pi..pi)", "xdp", ","),
        ("% x rho phase %\n% time in fs", "xdp", " "),
        ("x_um,rho,phase_mrad", "xdk", ","),
        ("# the stage is set in degrees\nx,rho,phase (rad)", "xdp", ","),
        ("X_Dimension\tTime\tTime\n***End_of_Header***\t\nX_Value\tPower\tPhase\tComment", "xdp", "\t"),
        ("", "nxri", " "),
    ],
)
def test_a_header_is_obeyed(header, order, separator):
    x, psi = parse_table(f"{header}\n{table(order, separator)}")
    assert np.array_equal(x, X) and np.abs(psi - PSI).max() < 1e-15


def test_initial_columns_gives_a_unit_but_does_not_overrule_one():
    rows = table("xdg", ",")
    for header in ("x,rho,phase (Grad)", "# in degrees\nx,a,b", "x,a,b\nfs,W,deg"):
        assert np.abs(parse_table(f"{header}\n{rows}", ["x", "rho", "phase (deg)"]).psi - PSI).max() < 1e-15
    for header in ("x,a,b (deg)", "x,a (dB),b"):
        with pytest.raises(InputError, match="unit cannot be obeyed"):
            parse_table(f"{header}\n{rows}", ["x", "rho (W)", "phase (rad)"])


def test_initial_columns_must_agree_with_the_header():
    assert np.abs(parse_table("x,foo,bar\n" + table("xdp", ","), ["x", "rho", "phase"]).psi - PSI).max() < 1e-15
    with pytest.raises(InputError, match=r"'density', but initial\.columns calls it 'real'"):
        parse_table("x,density,phase\n" + table("xdp", ","), ["x", "real", "imag"])
    with pytest.raises(InputError, match=r"3 columns, but initial\.columns names 2"):
        parse_table(table("xdp", ","), ["x", "rho"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "form",
    ["{x} {v.real} {v.imag}", "{x},{v.real}{v.imag:+}i", "{x}\t{v.real} + {v.imag}im", "{x} ({v.real},{v.imag})"],
)
def test_a_long_table_is_read_alike_and_a_late_fault_is_found(form):
    x = np.linspace(0.1, 3, 3000)
    lines = [form.format(x=each, v=value) for each, value in zip(x, np.exp(1j * x), strict=True)]
    assert np.array_equal(parse_table("\n".join([*lines, "# the end"])).psi, np.exp(1j * x))
    for fault in ("#DIV/0!", "nan", "1.5.2"):
        with pytest.raises(InputError, match="line 3001"):
            parse_table("\n".join([*lines, form.format(x=fault, v=1j)]))


@pytest.mark.parametrize("index", [range(9), X])
def test_a_series_as_pandas_writes_it(index):
    x, psi = parse_table(",0\n" + "\n".join(f"{label},{value}" for label, value in zip(index, PSI, strict=True)))
    assert np.array_equal(psi, PSI) and np.array_equal(x, X if index is X else None)


def test_a_unit_that_changes_from_row_to_row_is_refused():
    assert as_rows("-1 0.5 V\n0 1.2 V\n1 0.5 V\n2 0.1 V", 2)[1] == [0, 1.2]
    with pytest.raises(InputError, match="line 2 has a number in V, and an earlier one in mV"):
        as_rows("-1 500 mV\n0 1.2 V\n1 500 mV\n2 100 mV")
