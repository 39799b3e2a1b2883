#!/usr/bin/env bash
# Usage: fetch-keys.sh SET > FILE
# Prints one of the benchmark's public key sets, a key a line. It needs Debian's apt; the paths set
# needs root as well, to install apt-file.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

unpack() {
    apt-get download "$1" >&2 || { apt-get update >&2 && apt-get download "$1" >&2; }
    dpkg-deb --extract "$1"_*.deb root
}

case "${1:-}" in
english)
    unpack wamerican-insane
    cat root/usr/share/dict/american-english-insane
    ;;
polish)
    unpack wpolish
    cat root/usr/share/dict/polish
    ;;
japanese)
    unpack mecab-ipadic
    for table in root/usr/share/mecab/dic/ipadic/*.csv; do
        iconv --from-code EUC-JP --to-code UTF-8 "$table"
    done | LC_ALL=C awk -F, '{ print $1 }'
    ;;
paths)
    { apt-get update && apt-get install --yes apt-file && apt-get update; } >&2
    # shellcheck disable=SC2016 # apt expands this itself
    mapfile -t lists < <(apt-get indextargets --format '$(FILENAME)' \
        'Identifier: Contents-deb' 'Architecture: amd64')
    largest=$(du --bytes "${lists[@]}" | sort --numeric-sort | tail -n 1 | cut -f 2)
    # Each line is a path, spaces, and the packages that have it.
    /usr/lib/apt/apt-helper cat-file "$largest" | LC_ALL=C awk '{ sub(/[ \t]+[^ \t]+$/, ""); print }'
    ;;
*)
    echo "usage: fetch-keys.sh english|polish|japanese|paths" >&2
    exit 2
    ;;
esac
