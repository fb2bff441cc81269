"""XfmrCode: winding data that transformers share."""

from .windings import Windings


class XfmrCode(Windings):
    """A transformer copies these data when it names the code."""

    kind = "XfmrCode"
    order = """phases windings wdg conn kv kva tap pct_r rneut xneut conns kvs kvas taps xhl xht xlt
        xscarray thermal n m flrise hsrise pct_loadloss pct_noloadloss normhkva emerghkva maxtap
        mintap numtaps pct_imag ppm_antifloat pct_rs x12 x13 x23 rdcohms seasons ratings like"""
    not_copied = frozenset({"wdg", "pct_imag", "ppm_antifloat"})

    # OpenDSS starts a code with no reactance at all, although XHL reads 7.
    xscarray: tuple[float, ...] = (0.0,)
    ratings: tuple[float, ...] = (600.0,)
