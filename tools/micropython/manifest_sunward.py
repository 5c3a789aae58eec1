"""The same with Sunward frozen in too, through the manifest that users include."""

include("manifest_bare.py")  # noqa: F821
include("../checkout/manifest.py")  # noqa: F821
