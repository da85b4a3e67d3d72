Option Explicit
Option Private Module
' Worksheet functions: values go to Python, and come back as a result or a real error.

Private basesRenewedAt As Date
Private Const SECONDS_BETWEEN_RENEWALS As Long = 5
Private Const FEWEST_IN_A_WHOLE_COLUMN As Long = 65536    ' as in an .xls file

' Values only: no Range crosses to Python, dates stay numbers, and an omitted argument is Empty.
Public Function MortArg(Optional given As Variant) As Variant
    Dim source As Object
    If IsMissing(given) Then
        MortArg = Empty
    ElseIf IsObject(given) Then
        Set source = given
        If source.Areas.Count > 1 Then
            MortArg = "#REF!"   ' Value2 would give the first area alone, in silence
        Else
            MortArg = MortUsedPart(source).Value2
        End If
    Else
        MortArg = given
    End If
End Function

' Whole columns end at the sheet's last used row, so that those of one sheet stay equally long. Two rows are always
' kept, because a single cell would stand for every life. Any other range is left as it is.
Public Function MortUsedPart(source As Object) As Object
    Dim used As Object, height As Long
    Set MortUsedPart = source
    If source.Rows.Count < FEWEST_IN_A_WHOLE_COLUMN Then Exit Function
    If source.Rows.Count < source.Worksheet.Rows.Count Then Exit Function
    Set used = source.Worksheet.UsedRange
    height = used.Row + used.Rows.Count - 1
    If height < 2 Then height = 2
    Set MortUsedPart = source.Resize(height, source.Columns.Count)
End Function

' A space and an argument's name if its dates are in the 1904 system, to follow the function's name.
' A range is in the system of its own workbook, and any other value in that of the formula's.
Public Function MortIf1904(ByVal argumentName As String, Optional given As Variant) As String
    Dim source As Object, book As Object
    If IsMissing(given) Then Exit Function
    On Error Resume Next    ' there is no calling cell when VBA calls
    If IsObject(given) Then
        Set source = given
    Else
        Set source = Application.Caller
    End If
    Set book = source.Worksheet.Parent
    If book Is Nothing Then Set book = ActiveWorkbook
    On Error GoTo 0
    If book Is Nothing Then Exit Function
    If book.Date1904 Then MortIf1904 = " " & argumentName
End Function

' The function wizard calls a function again at each keystroke.
Public Function MortSlowCall(values As Variant) As Variant
    If IsInWizard() Then
        MortRemember AsError("This is not worked out in the function wizard. Press OK, or Ctrl+Alt+F9."), CVErr(2042), False
        MortSlowCall = CVErr(2042)
    Else
        MortSlowCall = MortCall(values)
    End If
End Function

Public Function MortCall(values As Variant) As Variant
    Dim reply As Variant, result As Variant, message As String
    On Error GoTo failed
    If MortIsMac() Then
        message = "EExcel for Mac cannot run MORT_ formulas. Use the buttons, or LibreOffice."
    Else
        reply = ReplyTo(values)
        If Left$(HeadOf(reply), 1) = "M" Then
            If RenewedBases() Then reply = ReplyTo(values)
        End If
        message = HeadOf(reply)
    End If
    If Left$(message, 1) = "N" Then
        result = CellsOf(reply)
        MortRemember Mid$(message, 2), result, False
    Else
        result = CVErr(2015)
        MortRemember AsError(Mid$(message, 2)), result, HoldsAnError(values)
    End If
    MortCall = result
    Exit Function
failed:
    message = "Python did not answer. In a terminal, run: mortxl doctor. Then press Ctrl+Alt+F9. " & Err.Description
    MortRemember AsError(message), CVErr(2015), False
    MortCall = CVErr(2015)
End Function

' Python's answer has one extra row on top, which wire.py describes. It starts with B while Python is busy.
' Asking again and again keeps each call short: Excel interrupts a long one with a dialog about OLE.
Private Function ReplyTo(values As Variant) As Variant
    Dim reply As Variant
    reply = MortAsk("start_noted_call", values)
    Do While Left$(HeadOf(reply), 1) = "B"
        reply = MortAsk("poll_call", Array())
    Loop
    ReplyTo = reply
End Function

Private Function HeadOf(reply As Variant) As String
    HeadOf = reply(LBound(reply, 1), LBound(reply, 2))
End Function

Private Function CellsOf(reply As Variant) As Variant
    Dim result() As Variant, top As Long, side As Long, i As Long, j As Long
    top = LBound(reply, 1)
    side = LBound(reply, 2)
    If UBound(reply, 1) = top + 1 And UBound(reply, 2) = side Then
        CellsOf = reply(top + 1, side)
        Exit Function
    End If
    ReDim result(1 To UBound(reply, 1) - top, 1 To UBound(reply, 2) - side + 1)
    For i = 1 To UBound(result, 1)
        For j = 1 To UBound(result, 2)
            result(i, j) = reply(top + i, side + j - 1)
        Next j
    Next i
    CellsOf = result
End Function

Private Function AsError(ByVal reason As String) As String
    AsError = MORT_ERROR & Replace(reason, vbLf, " ") & vbLf
End Function

Private Function HoldsAnError(values As Variant) As Boolean
    Dim i As Long
    For i = LBound(values) To UBound(values)
        If IsError(values(i)) Then HoldsAnError = True
    Next i
End Function

' A new Python does not have the rates behind a basis that was made from ranges. Working out the MORT_BASIS formulas
' again gives it them. If that does not help, the other cells of a sheet do not each try it again.
Private Function RenewedBases() As Boolean
    Dim book As Object, sheet As Object
    If Abs(Now - basesRenewedAt) < TimeSerial(0, 0, SECONDS_BETWEEN_RENEWALS) Then Exit Function
    basesRenewedAt = Now
    For Each book In Application.Workbooks
        For Each sheet In book.Worksheets
            RenewBasesOn sheet.UsedRange
        Next sheet
    Next book
    basesRenewedAt = Now
    RenewedBases = True
End Function

Private Sub RenewBasesOn(used As Object)
    Dim formulas As Variant, i As Long, j As Long, calls As Long, notes As String
    On Error GoTo unreadable
    formulas = used.Formula
    If Not IsArray(formulas) Then formulas = used.Resize(2, 1).Formula
    For i = 1 To UBound(formulas, 1)
        For j = 1 To UBound(formulas, 2)
            If InStr(1, formulas(i, j), "MORT_BASIS(", vbTextCompare) > 0 Then Call MortEvaluate(used.Cells(i, j), calls, notes)
        Next j
    Next i
unreadable:
End Sub

' Excel disables its first toolbar button in the wizard, but also while a workbook opens. So a cell that
' already holds a formula is always worked out, since it may reach the function through a defined name.
' So is any call if either question cannot be asked.
Private Function IsInWizard() As Boolean
    Dim source As Object
    On Error GoTo unknown
    If Application.CommandBars("Standard").Controls(1).Enabled Then Exit Function
    Set source = Application.Caller
    IsInWizard = Not source.Cells(1, 1).HasFormula
unknown:
End Function
