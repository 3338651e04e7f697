"""A file never makes the reader open another file, or ask a server."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from geot_sklearn.io import read_table

# In a process of its own, because GDAL may hold the interpreter's lock while it waits.
SERVER = """
import http.server
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self): self.send_error(404)
    do_HEAD = do_GET
server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
"""
LINK = {"type": "link", "properties": {"href": "SERVER", "type": "proj4"}}
POINT = {"type": "Point", "coordinates": [1, 2], "properties": {"a": 1}}
VRT = (
    '<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>OTHER</SrcDataSource>'
    "</OGRVRTLayer></OGRVRTDataSource>"
)
REFUSED = {
    "t.vrt": VRT,
    "t.kml": f"<!-- <kml> -->{VRT}",
    "wfs.gml": "<OGRWFSDataSource><URL>SERVER</URL><!-- opengis.net/gml --></OGRWFSDataSource>",
    "t.mif": VRT,
    "t.dbf": VRT,
    "t.csv": VRT,
    "entity.kml": '<!DOCTYPE kml [<!ENTITY a SYSTEM "OTHER">]><kml>&a;</kml>',
    "t.tab": '!Table\n!Version 100\nOpen Table "OTHER" Hide\n',
}
READ = {
    "t.geojson": json.dumps(
        {"crs": LINK, "features": [{"geometry": POINT, "properties": {"a": 1}}]}
    ),
    "t.topojson": json.dumps(
        {"type": "Topology", "crs": LINK, "arcs": [], "objects": {"one": POINT}}
    ),
    "link.kml": "<kml><Document><NetworkLink><Link><href>SERVER</href></Link></NetworkLink>"
    "<Placemark><styleUrl>SERVER#s</styleUrl><Point><coordinates>1,2</coordinates></Point>"
    "</Placemark></Document></kml>",
    "t.gml": '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:m="m" '
    'xmlns:gml="http://www.opengis.net/gml" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
    'xsi:schemaLocation="m SERVER?SERVICE=WFS&amp;VERSION=1.0.0'
    "&amp;REQUEST=DescribeFeatureType"
    '&amp;TYPENAME=m:t"><gml:featureMember><m:t><m:g><gml:Point><gml:coordinates>1,2'
    "</gml:coordinates></gml:Point></m:g></m:t></gml:featureMember></wfs:FeatureCollection>",
}


def test_links_are_refused_or_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for side in ("other.csv", "t.mid", "t.dat"):
        (tmp_path / side).write_text("a,b\n1,2\n")
    command, pipes = [sys.executable, "-c", SERVER], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipes, stderr=pipes, text=True) as server:
        try:
            url = f"http://127.0.0.1:{server.stdout.readline().strip()}/x"
            for name, text in (REFUSED | READ).items():
                text = text.replace("OTHER", str(tmp_path / "other.csv"))
                (tmp_path / name).write_text(text.replace("SERVER", url))
            for name in REFUSED:
                with pytest.raises(ValueError, match=r"never opened|a link|web page"):
                    read_table(tmp_path / name)
            for name in READ:
                assert read_table(tmp_path / name).geometry.x.tolist() == [1]
            with pytest.raises(ValueError, match="Download it first"):
                read_table(url)
        finally:
            server.kill()
        assert server.stderr.read() == ""  # where it logs each request


def test_a_database_may_not_mount_another_file(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t.sqlite")) as base, base:
        base.execute("PRAGMA writable_schema = ON")
        sql = "CREATE VIRTUAL TABLE t USING VirtualOGR('other.csv')"
        base.execute("INSERT INTO sqlite_master VALUES ('table', 't', 't', 0, ?)", [sql])
    with pytest.raises(ValueError, match="never opened"):
        read_table(tmp_path / "t.sqlite")
