"""The settings of Office and Defender that can stop the add-in, as the registry holds them. It only reads."""

import sys

_OFFICE = (r"Software\Policies\Microsoft\Office\16.0", r"Software\Microsoft\Office\16.0")
_RULES = r"SOFTWARE\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules"
# The key under Office, the value's name, the values that are strict, and what they mean.
_OFFICE_SETTINGS = (
    ("Common", "VBAOff", (1,), "VBA is turned off"),
    (r"Excel\Security", "VBAWarnings", (3,), "only signed macros run"),
    (r"Excel\Security", "VBAWarnings", (4,), "macros are disabled outside trusted locations"),
    (r"Excel\Security", "RequireAddinSig", (1,), "add-ins must be signed"),
    (r"Excel\Security", "DisableAllAddins", (1,), "all add-ins are disabled"),
    (r"Excel\Security\Trusted Locations", "AllLocationsDisabled", (1,), "trusted locations are disabled"),
)
_DEFENDER_RULES = {
    "d4f940ab-401b-4efc-aadc-ad5f3c50688a": "Defender blocks Office from creating child processes",
    "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "Defender blocks Win32 API calls from Office macros",
}


def strict_settings() -> list[str]:
    """A policy outranks the user's own choice. Rules that are set by other means than a policy are not seen."""
    found = []
    for key, name, strict, meaning in _OFFICE_SETTINGS:
        values = (registry_value("HKEY_CURRENT_USER", rf"{office}\{key}", name) for office in _OFFICE)
        if next((value for value in values if value is not None), None) in strict:
            found.append(meaning)
    blocking = (rule for rule in _DEFENDER_RULES if str(registry_value("HKEY_LOCAL_MACHINE", _RULES, rule)) == "1")
    return found + [_DEFENDER_RULES[rule] for rule in blocking]


def registry_value(hive: str, key: str, name: str) -> object:
    if sys.platform != "win32":
        return None
    import winreg

    try:
        with winreg.OpenKey(getattr(winreg, hive), key) as opened:
            return winreg.QueryValueEx(opened, name)[0]
    except OSError:
        return None
