Option Explicit
Option Private Module
' A workbook's inputs as text for Python, and Python's answer as cells. wire.py describes the text.

Public Function MortSheetsText(book As Object) As String
    Dim sheet As Object, text As String
    For Each sheet In book.Worksheets
        text = text & vbLf & "S" & vbTab & MortEscape(sheet.Name) & vbTab & IIf(sheet.ProtectContents, "1", "0")
        text = text & vbTab & IIf(book.Date1904, "1", "0")
        If InStr(MORT_SHEETS_READ, "|" & sheet.Name & "|") > 0 Then text = text & vbLf & RowsText(sheet)
    Next sheet
    MortSheetsText = text
End Function

' UsedRange takes in cells that are only formatted, and Find misses those that a filter hides. So these two halve
' the used range until they reach the last cell that holds anything.
Public Function MortLastRow(sheet As Object) As Long
    Dim low As Long, high As Long, middle As Long, across As Long
    across = sheet.UsedRange.Column + sheet.UsedRange.Columns.Count - 1
    low = 1
    high = sheet.UsedRange.Row + sheet.UsedRange.Rows.Count - 1
    Do While low < high
        middle = (low + high + 1) \ 2
        If HoldsAnything(sheet, middle, 1, high, across) Then low = middle Else high = middle - 1
    Loop
    MortLastRow = low
End Function

Public Function MortLastColumn(sheet As Object) As Long
    Dim low As Long, high As Long, middle As Long, down As Long
    down = sheet.UsedRange.Row + sheet.UsedRange.Rows.Count - 1
    low = 1
    high = sheet.UsedRange.Column + sheet.UsedRange.Columns.Count - 1
    Do While low < high
        middle = (low + high + 1) \ 2
        If HoldsAnything(sheet, 1, middle, down, high) Then low = middle Else high = middle - 1
    Loop
    MortLastColumn = low
End Function

Private Function HoldsAnything(sheet As Object, top As Long, side As Long, bottom As Long, far As Long) As Boolean
    Dim area As Object
    Set area = sheet.Range(sheet.Cells(top, side), sheet.Cells(bottom, far))
    HoldsAnything = (Application.WorksheetFunction.CountA(area) > 0)
End Function

Private Function RowsText(sheet As Object) As String
    Dim values As Variant, lines() As String, fields() As String, i As Long, j As Long
    ' One row more than is used, because a single cell's value is not an array.
    values = sheet.Range(sheet.Cells(1, 1), sheet.Cells(MortLastRow(sheet) + 1, MortLastColumn(sheet))).Value2
    ReDim lines(0 To UBound(values, 1) - 1)
    ReDim fields(0 To UBound(values, 2))
    fields(0) = "R"
    For i = 1 To UBound(values, 1)
        For j = 1 To UBound(values, 2)
            fields(j) = CellText(values(i, j))
        Next j
        lines(i - 1) = Join(fields, vbTab)
    Next i
    RowsText = Join(lines, vbLf)
End Function

Private Function CellText(value As Variant) As String
    If IsError(value) Then
        CellText = "e" & MortEscape(CStr(value))
    ElseIf IsEmpty(value) Then
        CellText = ""
    ElseIf VarType(value) = vbString Then
        CellText = "s" & MortEscape(value)
    ElseIf VarType(value) = vbBoolean Then
        CellText = IIf(value, "b1", "b0")
    Else
        CellText = "n" & Str$(CDbl(value)) ' Str and Val use a decimal point in every locale
    End If
End Function

Public Sub MortApply(book As Object, lines As Variant)
    Dim head As Variant, sheet As Object, at As Long, top As Long, height As Long
    at = 1
    Do While at <= UBound(lines)
        head = Split(lines(at), vbTab)
        Set sheet = book.Worksheets(MortUnescape(head(1)))
        top = CLng(head(2))
        height = CLng(head(5))
        If head(4) = "1" Then MortShowAllRows sheet
        If head(4) = "1" And MortLastRow(sheet) >= top Then
            sheet.Range(sheet.Cells(top, 1), sheet.Cells(MortLastRow(sheet), MortLastColumn(sheet))).ClearContents
        End If
        If height > 0 Then WriteCells sheet.Cells(top, CLng(head(3))), lines, at, height, CLng(head(6))
        at = at + height + 1
    Loop
End Sub

' Row heights, hidden rows, columns and sheets, names, and the sheet in front. A step that fails stops no other.
' The result describes the first failure, and is empty if there was none.
Public Function MortDisplay(book As Object, lines As Variant) As String
    Dim head As Variant, i As Long, failure As String, first As String
    head = Split(lines(0), vbTab)
    For i = 2 To UBound(head)
        failure = FailureOfStep(book, Split(MortUnescape(head(i)), "/"))
        If first = "" Then first = failure
    Next i
    MortDisplay = first
End Function

Private Function FailureOfStep(book As Object, parts As Variant) As String
    Dim sheet As Object, area As Object
    On Error GoTo failed
    Set sheet = book.Worksheets(CStr(parts(1)))
    Select Case parts(0)
        Case "name"
            book.Names(CStr(parts(2))).RefersTo = "='" & parts(1) & "'!" & parts(3)
        Case "rows"
            Set area = sheet.Range(sheet.Cells(CLng(parts(2)), 1), sheet.Cells(CLng(parts(3)), 1)).EntireRow
            area.Hidden = (Val(parts(4)) = 0)
            If Val(parts(4)) > 0 Then area.RowHeight = Val(parts(4))
        Case "columns"
            Set area = sheet.Range(sheet.Cells(1, CLng(parts(2))), sheet.Cells(1, CLng(parts(3)))).EntireColumn
            area.Hidden = (parts(4) = "0")
        Case "sheet"
            SetShown sheet, (parts(2) = "1")
        Case "front"
            SetShown sheet, True
            book.Activate
            sheet.Activate
            ScrollToTop
    End Select
    Exit Function
failed:
    FailureOfStep = "sheet " & parts(1) & ": " & Err.Description
End Function

' Only if it differs, because a workbook whose structure is protected refuses even that.
Private Sub SetShown(sheet As Object, ByVal isShown As Boolean)
    If (sheet.Visible = -1) <> isShown Then sheet.Visible = IIf(isShown, -1, 0)    ' xlSheetVisible, xlSheetHidden
End Sub

Private Sub ScrollToTop()
    On Error Resume Next    ' not worth a message
    ActiveWindow.ScrollRow = 1
End Sub

' ClearContents leaves the rows that a filter hides, and old figures would stay among the new.
Public Sub MortShowAllRows(sheet As Object)
    On Error Resume Next    ' it is an error if nothing is filtered
    If sheet.FilterMode Then sheet.ShowAllData
End Sub

Private Sub WriteCells(corner As Object, lines As Variant, at As Long, height As Long, across As Long)
    Dim values() As Variant, fields As Variant, formulas As Collection, entry As Variant
    Dim i As Long, j As Long, rest As String
    ReDim values(1 To height, 1 To across)
    Set formulas = New Collection
    For i = 1 To height
        fields = Split(lines(at + i), vbTab)
        For j = 1 To across
            rest = Mid$(fields(j), 2)
            Select Case Left$(fields(j), 1)
                Case "n": values(i, j) = Val(rest)
                Case "s": values(i, j) = "'" & MortUnescape(rest)    ' text stays text, whatever it looks like
                Case "f": formulas.Add Array(i, j, MortUnescape(rest))
            End Select
        Next j
    Next i
    If height = 1 And across = 1 Then
        corner.Value = values(1, 1)     ' it may be a merged cell, which is sure to take a plain value
    Else
        corner.Resize(height, across).Value = values
    End If
    For Each entry In formulas
        WriteFormula corner.Cells(entry(0), entry(1)), CStr(entry(2))
    Next entry
End Sub

' Where Excel has Formula2, Formula would put an @ before each of our functions.
Private Sub WriteFormula(cell As Object, ByVal text As String)
    Dim written As Boolean
    If InStr(text, "MORT_") > 0 Then
        On Error Resume Next
        cell.Formula2 = text
        written = (Err.Number = 0)
        On Error GoTo 0
    End If
    If Not written Then cell.Formula = text
End Sub

Public Function MortEscape(ByVal text As String) As String
    Dim i As Long, code As Long, escaped As String
    For i = 1 To Len(text)
        code = AscW(Mid$(text, i, 1))
        If code < 0 Then code = code + 65536
        If code < 32 Or code > 126 Or code = 92 Then
            escaped = escaped & "\" & Right$("000" & Hex$(code), 4)
        Else
            escaped = escaped & Mid$(text, i, 1)
        End If
    Next i
    MortEscape = escaped
End Function

Public Function MortUnescape(ByVal text As String) As String
    Dim parts As Variant, i As Long
    parts = Split(text, "\")
    For i = 1 To UBound(parts)
        parts(i) = ChrW(CLng("&H" & Left$(parts(i), 2)) * 256 + CLng("&H" & Mid$(parts(i), 3, 2))) & Mid$(parts(i), 5)
    Next i
    MortUnescape = Join(parts, "")
End Function
