"""The code words of ACSR wires, and what their strandings mean. The tests check many against a published table."""

from sagxl.network.conductors.wires import MM2_PER_KCMIL, awg_mm2

# The steel's area over the aluminium's, by the numbers of their strands.
STEEL_SHARES = {
    "6/1": 1 / 6,
    "7/1": 0.254,
    "18/1": 1 / 18,
    "24/7": 0.1296,
    "26/7": 0.1628,
    "30/7": 7 / 30,
    "30/19": 0.228,
    "36/1": 1 / 36,
    "45/7": 0.0691,
    "54/7": 7 / 54,
    "54/19": 0.1267,
    "72/7": 0.0432,
    "84/19": 0.0814,
}
SINGLE_LAYERS = ("6/1", "7/1")

_BY_GAUGE = {
    "6/1": {"Turkey": 6, "Swan": 4, "Sparrow": 2, "Robin": 1, "Raven": 0, "Quail": -1, "Pigeon": -2, "Penguin": -3},
    "7/1": {"Swanate": 4, "Sparate": 2},
}
_BY_KCMIL: dict[str, dict[str, float]] = {
    "18/1": {"Waxwing": 266.8, "Merlin": 336.4, "Chickadee": 397.5, "Pelican": 477, "Osprey": 556.5, "Kingbird": 636},
    "24/7": {"Brant": 397.5, "Flicker": 477, "Parakeet": 556.5, "Peacock": 605, "Rook": 636, "Flamingo": 666.6},
    "26/7": {"Partridge": 266.8, "Ostrich": 300, "Linnet": 336.4, "Ibis": 397.5, "Hawk": 477, "Dove": 556.5}
    | {"Squab": 605, "Grosbeak": 636, "Gannet": 666.6, "Starling": 715.5, "Drake": 795},
    "30/7": {"Oriole": 336.4, "Lark": 397.5, "Hen": 477, "Eagle": 556.5, "Scoter": 636},
    "30/19": {"Teal": 605, "Egret": 636, "Redwing": 715.5, "Mallard": 795},
    "36/1": {"Swift": 636, "Coot": 795},
    "45/7": {"Tern": 795, "Ruddy": 900, "Rail": 954, "Ortolan": 1033.5, "Bluejay": 1113, "Bunting": 1192.5}
    | {"Bittern": 1272, "Dipper": 1351.5, "Bobolink": 1431, "Lapwing": 1590},
    "54/7": {"Condor": 795, "Canary": 900, "Cardinal": 954, "Curlew": 1033.5},
    "54/19": {"Finch": 1113, "Grackle": 1192.5, "Pheasant": 1272, "Martin": 1351.5, "Falcon": 1590},
    "72/7": {"Kiwi": 2167},
    "84/19": {"Chukar": 1780, "Bluebird": 2156},
}
_BY_MM2 = {"30/7": {"Wolf": 158.1, "Panther": 212.1}, "54/7": {"Zebra": 428.9, "Moose": 528.5}}

# Each word's aluminium in mm², and its stranding.
CODE_WORDS: dict[str, tuple[float, str]] = {
    **{word: (awg_mm2(gauge), strands) for strands, words in _BY_GAUGE.items() for word, gauge in words.items()},
    **{word: (size * MM2_PER_KCMIL, strands) for strands, words in _BY_KCMIL.items() for word, size in words.items()},
    **{word: (size, strands) for strands, words in _BY_MM2.items() for word, size in words.items()},
}
# By its whole number, each size that is made in kcmil and not in mm².
KCMIL_SIZES = {int(size): size for words in _BY_KCMIL.values() for size in words.values() if size not in (300, 900)}
