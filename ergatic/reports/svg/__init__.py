"""The charts in a report, written straight as SVG. Each function gives an `<svg>`, or None with nothing to draw.

matplotlib, which draws the pictures of `--plot`, would take several times as long as all the rest of a report.
"""
