"""Invented NRML and layers, and a short way to load any source file."""

import numpy as np
import shapely

from geo_risk.common.geodesy import cartesian_km
from geo_risk.common.runlog import RunLog
from geo_risk.sources.load import SourceRules, load_sources

DEGREE_KM = 6371 * np.pi / 180
TRACE = shapely.LineString([(0, 0), (0, 0.3)])
FAULT = {"magnitude": 7, "recurrence_years": 1000, "top_depth_km": 2, "width_km": 20, "dip": 30}
ZONE = {"annual_rate": 0.1, "min_magnitude": 5, "max_magnitude": 7, "b_value": 0.9, "depth_km": 10}
GR = '<truncGutenbergRichterMFD aValue="3" bValue="1" minMag="5" maxMag="6"/>'
SCALING = "<magScaleRel>PeerMSR</magScaleRel><ruptAspectRatio>1</ruptAspectRatio>"
DEPTHS = "<upperSeismoDepth>2</upperSeismoDepth><lowerSeismoDepth>12</lowerSeismoDepth>"


def load(path, **options):
    return load_sources(path, SourceRules(**options), RunLog())


def sites_km(*east_north):
    """Sites so many km from where the equator meets the prime meridian."""
    return cartesian_km(*(np.array(east_north, float).T / DEGREE_KM))


def one_magnitude(magnitude, rate=0.01):
    rates = f"<occurRates>{rate}</occurRates>"
    return f'<incrementalMFD minMag="{magnitude}" binWidth="0.1">{rates}</incrementalMFD>'


def line(*numbers):
    return (
        f"<gml:LineString><gml:posList>{' '.join(map(str, numbers))}</gml:posList></gml:LineString>"
    )


def _scattered(kind, geometry, mfd, dip=90, depth=7):
    return (
        f'<{kind}Source id="{kind}">'
        f"<{kind}Geometry>{geometry}{DEPTHS}</{kind}Geometry>{SCALING}{mfd}"
        f'<nodalPlaneDist><nodalPlane probability="1" strike="0" dip="{dip}" rake="90"/>'
        "</nodalPlaneDist>"
        f'<hypoDepthDist><hypoDepth probability="1" depth="{depth}"/></hypoDepthDist>'
        f"</{kind}Source>"
    )


def point(mfd=GR, **plane):
    return _scattered("point", "<gml:Point><gml:pos>0 0</gml:pos></gml:Point>", mfd, **plane)


def two_points(kind, parameters):
    inner = "".join(f"<{tag}>{text}</{tag}>" for tag, text in parameters.items())
    mfd = f'<multiMFD kind="{kind}" size="2">{inner}</multiMFD>'
    return _scattered("multiPoint", "<gml:posList>0 0 1 0</gml:posList>", mfd)


def area(corners="0 0 0.4 0 0.4 0.4 0 0.4", mfd=GR):
    ring = f"<gml:LinearRing><gml:posList>{corners}</gml:posList></gml:LinearRing>"
    return _scattered(
        "area", f"<gml:Polygon><gml:exterior>{ring}</gml:exterior></gml:Polygon>", mfd
    )


def simple_geometry(trace=(0, 0, 0, 0.3), dip=45):
    return f"<simpleFaultGeometry>{line(*trace)}<dip>{dip}</dip>{DEPTHS}</simpleFaultGeometry>"


def complex_geometry(top=(0, 0, 2, 0, 0.3, 2), bottom=(0.1, 0, 12, 0.2, 0.3, 22)):
    top_edge = f"<faultTopEdge>{line(*top)}</faultTopEdge>"
    bottom_edge = f"<faultBottomEdge>{line(*bottom)}</faultBottomEdge>"
    return f"<complexFaultGeometry>{top_edge}{bottom_edge}</complexFaultGeometry>"


PLANE = (
    '<planarSurface><topLeft lon="0" lat="0" depth="2"/><topRight lon="0" lat="0.3" depth="2"/>'
    '<bottomLeft lon="0.1" lat="0" depth="12"/><bottomRight lon="0.1" lat="0.3" depth="12"/>'
    "</planarSurface>"
)


def floating(geometry, mfd=GR):
    kind = geometry[1 : geometry.index("Geometry")]
    return f'<{kind}Source id="{kind}">{geometry}{SCALING}{mfd}<rake>90</rake></{kind}Source>'


def characteristic(surface):
    content = f"{one_magnitude(7)}<rake>-90</rake><surface>{surface}</surface>"
    return f'<characteristicFaultSource id="whole">{content}</characteristicFaultSource>'


def nrml_text(*sources, region="Active Shallow Crust", version="0.5"):
    body = "\n".join(sources)
    if version == "0.4":
        body = body.replace("Source id=", f'Source tectonicRegion="{region}" id=')
    else:
        body = f'<sourceGroup name="all" tectonicRegion="{region}">\n{body}\n</sourceGroup>'
    spaces = (
        f'xmlns="http://openquake.org/xmlns/nrml/{version}" xmlns:gml="http://www.opengis.net/gml"'
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        f"<nrml {spaces}><sourceModel>\n{body}\n</sourceModel></nrml>\n"
    )


def nrml(folder, *sources, **options):
    (folder / "model.xml").write_text(nrml_text(*sources, **options))
    return folder / "model.xml"


def rupture_file(folder, tag, content):
    body = f"<{tag}><magnitude>8</magnitude>{content}</{tag}>"
    (folder / "rupture.xml").write_text(
        f'<nrml xmlns:gml="http://www.opengis.net/gml">{body}</nrml>'
    )
    return folder / "rupture.xml"


EVERY_KIND = (
    point(
        '<YoungsCoppersmithMFD minMag="5" bValue="1" binWidth="0.5" characteristicMag="7" '
        'totalMomentRate="1e17"/>'
    ),
    two_points(
        "arbitraryMFD", {"magnitudes": "5 6 7", "occurRates": "0.1 0.01 0.001", "lengths": "1 2"}
    ),
    area(),
    floating(simple_geometry(), one_magnitude(6)),
    floating(complex_geometry(), one_magnitude(6.5)),
    characteristic(PLANE),
)
