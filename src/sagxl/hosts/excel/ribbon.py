"""The sagxl tab, from the list of actions."""

from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, tostring

from sagxl.hosts.actions import actions

# Office 2010 and later. Each version of the ribbon's XML has its own kind of relationship.
PART = "customUI/customUI14.xml"
RELATIONSHIP = "http://schemas.microsoft.com/office/2007/relationships/ui/extensibility"
_NAMESPACE = "http://schemas.microsoft.com/office/2009/07/customui"


def ribbon_xml() -> bytes:
    root = Element("customUI", xmlns=_NAMESPACE)
    tab = SubElement(SubElement(SubElement(root, "ribbon"), "tabs"), "tab", id="sagxlTab", label="sagxl")
    for name, members in groupby(actions().values(), lambda action: action.group):
        group = SubElement(tab, "group", id=f"sagxl{name}", label=name)
        for action in members:
            look = {"label": action.label, "size": "large", "imageMso": action.image, "supertip": action.tip}
            SubElement(group, "button", look | {"tag": action.label}, id=action.name, onAction="SagxlRibbon.SagxlPress")
    return tostring(root, encoding="unicode").encode()
