"""A module's configuration by which Speech Dispatcher speaks through the running server."""

from collections.abc import Mapping
from urllib.parse import quote

# Speech Dispatcher's rate runs from -100 to 100. Its generic module divides each factor by 100.
_TEMPLATE = """\
# Speech Dispatcher's module for `fmllr serve`, which must be running. It needs curl.
GenericExecuteSynth "printf %s \\'$DATA\\' | curl --silent --fail{authorization} --data-binary @- \\
--output \\"$TMPDIR/fmllr-$$.wav\\" \\"{address}say?voice=$VOICE&rate=$RATE\\" \\
&& $PLAY_COMMAND \\"$TMPDIR/fmllr-$$.wav\\"; rm -f \\"$TMPDIR/fmllr-$$.wav\\""
GenericCmdDependency "curl"
GenericDelimiters "¶"
GenericMaxChunkLength 1000
GenericRateAdd 0
GenericRateMultiply 100
GenericRateForceInteger 1
"""


def module_configuration(address: str, languages: Mapping[str, str], needs_token: bool) -> str:
    """Write the file for a server at this address. The first of the voices is the default.

    languages: each voice's, by its name. The token is read from FMLLR_TOKEN when needed.
    """
    authorization = ' --oauth2-bearer \\"$FMLLR_TOKEN\\"' * needs_token
    lines = [_TEMPLATE.format(address=address, authorization=authorization)]
    # The module puts a name into a shell command, so only letters, digits and %XX may be in it.
    names = {quote(name, safe=""): quote(language) for name, language in languages.items()}
    lines += [
        f'GenericLanguage "{code}" "{code}" "utf-8"' for code in dict.fromkeys(names.values())
    ]
    # A client that names no voice gets the last MALE1 of its language, so only the first is one.
    firsts = {language: name for name, language in reversed(names.items())}
    lines += [
        f'AddVoice "{language}" "MALE{1 if name == firsts[language] else 2}" "{name}"'
        for name, language in names.items()
    ]
    return "\n".join([*lines, f'DefaultVoice "{next(iter(names))}"', ""])
