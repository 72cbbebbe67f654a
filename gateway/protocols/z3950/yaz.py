"""The few functions of libyaz that a search needs, by ctypes."""

import ctypes
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_void_p
from functools import cache

# Debian and Fedora, then macOS, then Homebrew on Apple silicon, which the loader does not search.
LIBRARY_NAMES = ("libyaz.so.5", "libyaz.5.dylib", "/opt/homebrew/lib/libyaz.5.dylib")

WANTS_READ, WANTS_WRITE = 1, 2

_Text = POINTER(c_char_p)
_SIGNATURES: dict[str, tuple[type | None, list[type]]] = {
    "completeBER": (c_int, [c_void_p, c_int]),
    "yaz_iconv": (c_size_t, [c_void_p] * 5),
    "yaz_iconv_close": (c_int, [c_void_p]),
    "yaz_iconv_open": (c_void_p, [c_char_p, c_char_p]),
    "ZOOM_connection_create": (c_void_p, [c_void_p]),
    "ZOOM_connection_connect": (None, [c_void_p, c_char_p, c_int]),
    "ZOOM_connection_destroy": (None, [c_void_p]),
    "ZOOM_connection_error_x": (c_int, [c_void_p, _Text, _Text, _Text]),
    "ZOOM_connection_fire_event_socket": (c_int, [c_void_p, c_int]),
    "ZOOM_connection_get_mask": (c_int, [c_void_p]),
    "ZOOM_connection_is_idle": (c_int, [c_void_p]),
    "ZOOM_connection_option_get": (c_char_p, [c_void_p, c_char_p]),
    "ZOOM_connection_option_set": (None, [c_void_p, c_char_p, c_char_p]),
    "ZOOM_connection_process": (c_int, [c_void_p]),
    "ZOOM_connection_search_pqf": (c_void_p, [c_void_p, c_char_p]),
    "ZOOM_record_error": (c_int, [c_void_p, _Text, _Text, _Text]),
    "ZOOM_record_get": (c_void_p, [c_void_p, c_char_p, POINTER(c_int)]),
    "ZOOM_resultset_destroy": (None, [c_void_p]),
    "ZOOM_resultset_record_immediate": (c_void_p, [c_void_p, c_size_t]),
    "ZOOM_resultset_size": (c_size_t, [c_void_p]),
}


class YazMissing(Exception):
    """libyaz is not installed. The message says how to install it."""

    def __init__(self) -> None:
        super().__init__(
            "Z39.50 needs the YAZ 5 library, which is not installed: "
            "`apt install libyaz5`, `dnf install libyaz` or `brew install yaz`"
        )


@cache
def load_yaz(names: tuple[str, ...] = LIBRARY_NAMES) -> ctypes.CDLL:
    """The first of these libraries that loads. Raises `YazMissing`."""
    for name in names:
        try:
            library = ctypes.CDLL(name)
        except OSError:
            continue
        for function, (result, arguments) in _SIGNATURES.items():
            getattr(library, function).restype = result
            getattr(library, function).argtypes = arguments
        return library
    raise YazMissing


def convert(text: bytes, source: str, wanted: str) -> bytes:
    """From one character set to another. libyaz leaves out what it cannot convert, without saying so."""
    yaz = load_yaz()
    converter = yaz.yaz_iconv_open(wanted.encode(), source.encode())
    if not converter:
        return b""
    # At worst each byte becomes a character with an escape sequence on either side.
    output = ctypes.create_string_buffer(16 * len(text) + 16)
    unread, room = c_size_t(len(text)), c_size_t(len(output))
    destination = ctypes.byref(c_void_p(ctypes.addressof(output))), ctypes.byref(room)
    yaz.yaz_iconv(converter, ctypes.byref(c_char_p(text)), ctypes.byref(unread), *destination)
    yaz.yaz_iconv(converter, None, None, *destination)
    yaz.yaz_iconv_close(converter)
    return output.raw[: len(output) - room.value]
