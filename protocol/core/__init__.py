"""The positioning protocol, and nothing else. It reads no clock and opens no file or socket.

Read it in this order, beside docs/protocol.md. First what every party runs:

1. `grid`       a position to a cell, and a cell to its six tiles
2. `encoding`   a cell or tile, under a secret salt, to a digest, and that to hashes and a tag
3. `ciphers/`   the public keys of the additive ciphers: `paillier`, `curve`, then `derived`
4. `layouts/`   what slots hold and how a device combines them: `classic`, `sealed`, then `tiled`
5. `suites`     which layout goes with which cipher
6. `wire`       filters and reports as bytes
7. `answering`  the device's role: answer a filter from one position
8. `relaying`   the same, split between a weak device and a relay
9. `statements` what a witness signs, and how a device checks it

Then what only the provider and a witness run. It needs numpy, phe and gmpy2, which a device
need not have, so nothing above imports it:

10. `cells`     many cells at once, in arrays
11. `proposals` the list of tiles that a witness approves, and the checks on it
12. `provider/` the provider's role: build a filter, and read reports. It has a module for each
                cipher's secret key, behind `keys`, and one that fills each layout's table.
                `seeded` is the build that a witness repeats.
"""
