Option Explicit
Option Private Module
' Getting a request to Python and its answer back: by COM on Windows, by files on a Mac.

Private python As Object
Private answerFile As String
Private started As Date
Private lastFailure As String    ' empty if the last call was answered
Private resting As Boolean
Private failedAt As Date
Private Const REST_SECONDS As Long = 30

Public Function MortIsMac() As Boolean
#If Mac Then
    MortIsMac = True
#Else
    MortIsMac = False
#End If
End Function

Public Function MortFileExists(ByVal path As String) As Boolean
    On Error Resume Next    ' on a Mac, Dir can raise an error instead of giving ""
    MortFileExists = (Dir(path) <> "")
End Function

' Every call on Windows. If Python does not start, or fails twice running, calls fail at once for a while,
' so that a sheet of formulas does not wait once for each. The connection is kept, because XLPy reads its settings
' from a file each time. If a kept one fails, Python may have ended since, so the call is tried on a new one.
Public Function MortAsk(ByVal procedure As String, arguments As Variant) As Variant
    Dim wasKept As Boolean, number As Long, reason As String
    If resting And Abs(DateDiff("s", failedAt, Now)) < REST_SECONDS Then Err.Raise 1000, "mortxl", lastFailure
    wasKept = Not (python Is Nothing)
    On Error GoTo failed
connect:
    If python Is Nothing Then Set python = XLPy
    MortAsk = python.CallUDF("mortxl.excel.bridge", procedure, arguments)
    MortForgetFailure
    Exit Function
failed:
    number = Err.Number
    reason = "Error " & number & ": " & Err.Description
    If number <> 18 Then    ' which is Esc
        If wasKept Then
            wasKept = False
            Set python = Nothing
            Resume connect
        End If
        resting = (python Is Nothing) Or (lastFailure <> "")
        Set python = Nothing
        lastFailure = reason
        failedAt = Now
        number = 1000
    End If
    On Error GoTo 0
    Err.Raise number, "mortxl", reason
End Function

Public Sub MortForgetFailure()
    resting = False
    lastFailure = ""
End Sub

Public Sub MortSend(request As String)
    Dim channel As Integer, ticket As String
    If Not MortIsMac() Then
        Call MortAsk("start", Array(request))
    ElseIf request <> "" Then
        ticket = CStr(CLng(Timer * 100))
        answerFile = Environ("HOME") & "/mortxl-" & ticket & ".txt"
        If MortFileExists(answerFile) Then Kill answerFile
        channel = FreeFile
        Open Environ("HOME") & "/mortxl-request.txt" For Output As #channel
        Print #channel, ticket & vbLf & request
        Close #channel
        started = Now
        StartPython
    End If
End Sub

' An answer that starts with "busy" is progress; ask again.
Public Function MortReceive() As String
    Dim channel As Integer, text As String
    If Not MortIsMac() Then
        MortReceive = MortAsk("poll", Array())
        Exit Function
    End If
    Application.Wait Now + TimeSerial(0, 0, 1)
    If Not MortFileExists(answerFile) Then
        If Now > started + TimeSerial(0, 1, 0) Then Err.Raise 1000, "mortxl", "Python did not start."
        MortReceive = "busy" & vbTab & "Starting"
        Exit Function
    End If
    channel = FreeFile
    Open answerFile For Input As #channel
    Do While Len(text) < LOF(channel)
        text = text & Input(IIf(LOF(channel) - Len(text) > 30000, 30000, LOF(channel) - Len(text)), channel)
    Loop
    Close #channel
    If Left$(text, 4) <> "busy" Then Kill answerFile
    MortReceive = text
End Function

' The script runs one fixed command and takes no parameter, so nothing in a workbook or its name reaches a shell.
Private Sub StartPython()
#If Mac Then
    Call AppleScriptTask("mortxl.applescript", "startPython", "")
#End If
End Sub
