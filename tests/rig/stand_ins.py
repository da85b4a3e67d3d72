"""The shipped add-in, with only what needs Windows, a Mac, real Excel or a person replaced.

docs/spreadsheets.md lists these replacements.
"""

from pyopenvba import ExcelFile, VBAModuleKind

from mortxl.excel.addin import build_addin
from mortxl.reports.package import pack, unpack
from mortxl.worksheet.templates.writing.macros import crlf

REPLACED = {
    ".Value2": ".Value",  # LibreOffice 7.4 has no Value2
    "book.Date1904": "RigIs1904(book)",  # nor Date1904
    "MsgBox": "RigBox",
    "Application.GetOpenFilename(Title:=prompt)": "RigFile()",
    "Application.GetSaveAsFilename(InitialFileName:=stem & ending)": "RigFile()",
    "Workbooks.Open chosen": 'RigBox "opened " & chosen',
    "#If Mac Then\r\n    MortIsMac = True\r\n#Else\r\n    MortIsMac = False\r\n#End If": "MortIsMac = RigIsMac()",
    '#If Mac Then\r\n    Call AppleScriptTask("mortxl.applescript", "startPython", "")\r\n#End If': "RigStartPython",
}

XLWINGS = """
Public Function XLPy()
    Set XLPy = New RigCom
End Function

Public Function RigScript(name)
    Dim factory, address As String
    address = "vnd.sun.star.script:relay.py$" & name & "?language=Python&location=user"
    factory = CreateUnoService("com.sun.star.script.provider.MasterScriptProviderFactory")
    RigScript = factory.createScriptProvider("").getScript(address)
End Function

Public Sub RigStartPython()
    RigScript("start_python").invoke(Array(), Array(), Array())
End Sub

Public Function RigIs1904(book)
    Dim documents, document
    RigIs1904 = False
    documents = StarDesktop.Components.createEnumeration()
    Do While documents.hasMoreElements()
        document = documents.nextElement()
        If Right(document.URL, Len(book.Name)) = book.Name Then RigIs1904 = (document.NullDate.Year = 1904)
    Loop
End Function

Public Function RigIsMac()
    RigIsMac = FileExists(Environ("HOME") & "/is-a-mac")
End Function

' Says yes to everything, and keeps a list of what it was shown.
Public Function RigBox(text, Optional buttons, Optional title)
    Dim channel
    channel = FreeFile
    Open Environ("HOME") & "/messages.txt" For Append As #channel
    Print #channel, text
    Close #channel
    RigBox = vbOK
    If Not IsMissing(buttons) Then
        If (buttons And 7) = vbYesNo Then RigBox = vbYes
    End If
End Function

' The files that a person would choose are choice-1.txt and choice-2.txt, in turn.
Public Function RigFile()
    Dim channel, path, text As String
    path = Environ("HOME") & "/choice-1.txt"
    If Not FileExists(path) Then path = Environ("HOME") & "/choice-2.txt"
    RigFile = False
    If Not FileExists(path) Then Exit Function
    channel = FreeFile
    Open path For Input As #channel
    Line Input #channel, text
    Close #channel
    Kill path
    RigFile = text
End Function
"""

COM = """
Public Function CallUDF(moduleName, functionName, arguments)
    Dim reply, grid(), i As Long, j As Long
    reply = RigScript("call_udf").invoke(Array(moduleName, functionName, arguments), Array(), Array())
    If Not IsArray(reply) Then
        CallUDF = reply
        Exit Function
    End If
    ReDim grid(UBound(reply), UBound(reply(0)))
    For i = 0 To UBound(reply)
        For j = 0 To UBound(reply(0))
            grid(i, j) = reply(i)(j)
        Next j
    Next i
    CallUDF = grid
End Function
"""


def rig_addin(path, **more_modules):
    """Write the add-in with its stand-ins."""
    path.write_bytes(build_addin())
    with ExcelFile(path) as book:
        project = book.vba_project()
        sources = {name: book.get_module(name) for name in book.module_names() if name.startswith("Mort")}
        for old, new in REPLACED.items():
            assert any(old in source for source in sources.values()), old
            sources = {name: source.replace(old, new) for name, source in sources.items()}
        for name, source in sources.items():
            book.set_module(name, source)
        project.delete_module("Dictionary")
        book.set_module("xlwings", crlf(XLWINGS))
        project.add_module("RigCom", crlf(COM), kind=VBAModuleKind.other)
        for name, source in more_modules.items():
            project.add_module(name, crlf(source))
        book.save()
    parts = unpack(path.read_bytes())  # LibreOffice opens it only as an ordinary workbook
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"addin.macroEnabled", b"sheet.macroEnabled")
    path.write_bytes(pack(parts))
    return path


def vba_of(path):
    return unpack(path.read_bytes())["xl/vbaProject.bin"]
