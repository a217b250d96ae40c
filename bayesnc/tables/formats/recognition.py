"""Tell a file's format by its contents."""

import re
from pathlib import Path

from bayesnc.support.errors import InputError
from bayesnc.tables.formats.labelled import is_stata
from bayesnc.tables.formats.packing import Archive

_NUMBER = rb"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_BOM = rb"(?:\xef\xbb\xbf)?"
#: The formats that are read, each with how its files begin.
_READ = {
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1.*?[\x00-\x08\x15]",
    "r": rb"RD[XAB][23]\r?\n|[XB]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01[\x00\x01]",
    "spss": rb"\$FL[23]@",
    "arff": _BOM + rb"(?:\s|%[^\r\n]*)*+(?i:@relation)\s",
    "libsvm": _BOM
    + rb"(?:\s|#[^\r\n]*|%s[ \t]*[\r\n])*+%s(?:[ \t]+(?:qid|\d+):%s)++[ \t]*(?:[#\r\n]|.{0,40}\Z)" % ((_NUMBER,) * 3),
}
_TO_CSV = "write it as CSV"
#: Those that are not, each with the way to export it.
_NAMED = {
    "a Matrix Market file": (_BOM + rb"(?i:%%MatrixMarket)", "read it with scipy.io.mmread, and write it as LIBSVM"),
    "a GEO file": (
        _BOM + rb"!Series_|\^(DATABASE|SERIES|DATASET) = ",
        f"in R, join the exprs() and pData() of GEOquery::getGEO, and {_TO_CSV}",
    ),
    "a SAS file": (
        rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
        f"{_TO_CSV}, with PROC EXPORT or pandas.read_sas",
    ),
    "an SPSS portable file": (rb".{40}ASCII SPSS PORT FILE", "save it as .sav"),
    "a MATLAB file": (rb"MATLAB \d\.\d MAT-file", f"{_TO_CSV}, with writetable"),
    "an HDF5 or NetCDF file": (rb"\x89HDF\r\n|CDF[\x01\x02\x05]", f"read it with h5py or xarray, and {_TO_CSV}"),
    "a Feather or Arrow file": (
        rb"ARROW1\x00|FEA1.*?\x00",
        "read it with pandas.read_feather, and write it as Parquet",
    ),
    "a NumPy file": (rb"\x93NUMPY", f"{_TO_CSV}, with numpy.savetxt"),
    "a Python pickle": (rb"\x80[\x02-\x05]", f"opening one runs code, so open it yourself, and {_TO_CSV}"),
    "an SQLite database": (rb"SQLite format 3\x00", "export its table with sqlite3 -header -csv"),
    "a PLINK file": (rb"\x6c\x1b\x01", "export it with plink --recode A"),
    "a VCF file": (rb"##fileformat=VCF", "export it with plink --vcf FILE --recode A"),
    "a JSON file": (
        _BOM + rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*\[',
        f"read it with pandas.read_json, and {_TO_CSV}",
    ),
    "an HTML or XML file": (
        _BOM + rb"\s*<(?i:\?xml|!doctype|html|table)[\s>]",
        "open it in a spreadsheet program, and save it as .xlsx",
    ),
    "a PDF file": (rb"%PDF-", "copy its table into a spreadsheet"),
    "a tar archive": (rb".{257}ustar[\x00 ]", "unpack it first"),
    "a 7z, RAR or Zstandard archive": (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "unpack it first"),
}
#: Zip files that are documents, by a file that each has.
_DOCUMENTS = {"xl/workbook.bin": "xlsb", "META-INF/manifest.xml": "ods"}
_OTHER_DOCUMENTS = {"word/document.xml": "a Word document", "Index/Document.iwa": "a Numbers document"}
_HEAD = 2**18


def format_of(path: Path, content: bytes) -> str:
    """The name of a format that is read, which is "text" if it is no other. One that is not read is refused by name."""
    head = content[:_HEAD]
    found = next((name for name, mark in _READ.items() if re.match(mark, head, re.DOTALL)), "text")
    if found == "zip":
        sizes = (archive := Archive(path, content)).sizes
        for name in _OTHER_DOCUMENTS.keys() & sizes.keys():
            raise InputError(f"{path}: this is {_OTHER_DOCUMENTS[name]}, which is not read; save its table as .xlsx")
        types = archive.read("[Content_Types].xml") if "[Content_Types].xml" in sizes else b""
        return next(
            (kind for name, kind in _DOCUMENTS.items() if name in sizes), "xlsx" if b"sheet" in types else found
        )
    if found == "text" and b"\0" in head[:100] and is_stata(content):
        return "stata"
    for name, (mark, advice) in _NAMED.items() if found == "text" else ():
        if re.match(mark, head, re.DOTALL):
            raise InputError(f"{path}: this is {name}, which is not read; {advice}")
    return found
