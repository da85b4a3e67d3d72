Option Explicit
Option Private Module
' Why a cell failed, or what its result assumed: the words of MORT_WHY and of Explain cell.
' Notes are kept as lines of text. Each starts with a digit for its severity, and ends with a line feed.

Public Const MORT_ERROR As String = "1"
Private Const NOT_KNOWN As String = "3"
Private Const LABELS As String = "Error,Serious,Not known,Note"
Private Const NO_NOTES As String = "No error, and no notes."
Private Const NO_CALL As String = "-"
Private Const PAGE As Long = 950    ' a message box shows about 1,024 characters

Private lastNotes As String
Private lastCalls As Collection     ' by cell and formula, the notes and the first value of the latest call
Private isRecording As Boolean
Private recorded As String
Private callsRecorded As Long

' Every call ends here. One that only passes on an inner call's error adds nothing to that call's reason.
Public Sub MortRemember(ByVal notes As String, result As Variant, ByVal wasGivenAnError As Boolean)
    Dim key As String, source As Object
    If isRecording Then
        If Not (wasGivenAnError And InStr(vbLf & recorded, vbLf & MORT_ERROR) > 0) Then recorded = recorded & notes
        callsRecorded = callsRecorded + 1
        Exit Sub
    End If
    lastNotes = notes
    If lastCalls Is Nothing Then Set lastCalls = New Collection
    On Error Resume Next    ' there is no calling cell when VBA calls, and no entry the first time
    Set source = Application.Caller
    key = KeyOf(source.Cells(1, 1))
    If key = "" Then Exit Sub
    lastCalls.Remove key
    lastCalls.Add Array(notes, FirstOf(result)), key
End Sub

Public Function MortWhy(Optional cell As Variant) As Variant
    Dim notes As String, source As Object
    If IsMissing(cell) Then
        notes = lastNotes
    ElseIf IsObject(cell) Then
        Set source = cell
        ' Unless the value is read, Excel may work this out before that cell.
        If IsEmpty(source.Cells(1, 1).Value2) Then
            MortWhy = "That cell is empty."
            Exit Function
        End If
        notes = NotesOf(HolderOf(source.Cells(1, 1)))
    Else
        MortWhy = "Give MORT_WHY the cell that holds the formula, as in MORT_WHY(B2)."
        Exit Function
    End If
    If notes = NO_CALL Then
        MortWhy = "That cell has no MORT_ formula."
    ElseIf notes = "" Then
        MortWhy = NO_NOTES
    Else
        MortWhy = AsSentences(notes)
    End If
End Function

Public Sub MortExplain(chosen As Object)
    MortShowInPages Explanation(chosen), vbInformation
End Sub

Public Sub MortShowInPages(ByVal text As String, ByVal icon As Long)
    Dim cut As Long
    Do While Len(text) > PAGE
        cut = InStrRev(text, vbLf & vbLf, PAGE)
        If cut < 2 Then cut = InStrRev(text, " ", PAGE)
        If cut < 2 Then cut = PAGE
        If MsgBox(Left$(text, cut) & vbLf & "(Press OK to see more.)", vbOKCancel + icon, "mortxl") <> vbOK Then Exit Sub
        text = Mid$(text, cut + 1)
        If Left$(text, 1) = vbLf Then text = Mid$(text, 2)
    Loop
    MsgBox text, icon, "mortxl"
End Sub

' A cell's formula worked out again, which changes no cell, with the number of its calls and their notes.
' Excel refuses a formula of over 255 characters. The recording of a formula that is under way is kept apart.
Public Function MortEvaluate(cell As Object, calls As Long, notes As String) As Variant
    Dim result As Variant, wasRecording As Boolean, earlierNotes As String, earlierCalls As Long
    wasRecording = isRecording
    earlierNotes = recorded
    earlierCalls = callsRecorded
    isRecording = True
    recorded = ""
    callsRecorded = 0
    result = CVErr(2015)
    On Error Resume Next
    If cell.HasFormula Then result = cell.Worksheet.Evaluate(cell.Formula)
    On Error GoTo 0
    calls = callsRecorded
    notes = recorded
    isRecording = wasRecording
    recorded = earlierNotes
    callsRecorded = earlierCalls
    MortEvaluate = FirstOf(result)
End Function

' Each distinct note once, with its cells. For one cell it is what MORT_WHY gives.
Private Function Explanation(chosen As Object) As String
    Dim used As Object, area As Object, grids As Collection, grid As Variant, traced As Collection
    Dim notes As String, note As Variant, places As String, text As String, hasCall As Boolean
    If TypeName(chosen) <> "Range" Then
        Explanation = "Select some cells first."
        Exit Function
    ElseIf chosen.Areas.Count = 1 And chosen.Rows.Count = 1 And chosen.Columns.Count = 1 Then
        Explanation = MortWhy(chosen)
        Exit Function
    End If
    Set grids = New Collection
    Set traced = New Collection
    For Each area In chosen.Areas
        Set used = Application.Intersect(area, area.Worksheet.UsedRange)
        If Not used Is Nothing Then grids.Add Array(used, NotesByCell(used, traced))
    Next area
    For Each note In traced
        If note <> NO_CALL Then
            hasCall = True
            notes = notes & note
        End If
    Next note
    For Each note In InOrder(notes)
        places = ""
        For Each grid In grids
            Set used = grid(0)
            places = places & RangesWith(CStr(note), used, grid(1))
        Next grid
        text = text & vbLf & vbLf & Split(LABELS, ",")(CLng(Left$(note, 1)) - 1) & ", in " & Mid$(places, 3) & ": " & Mid$(note, 2)
    Next note
    Explanation = Mid$(text, 3)
    If text = "" Then Explanation = IIf(hasCall, NO_NOTES, "Those cells have no MORT_ formula.")
End Function

' A formula that fills many cells is worked out once, and kept in `traced`.
Private Function NotesByCell(area As Object, traced As Collection) As Variant
    Dim grid() As Variant, holder As Object, i As Long, j As Long
    ReDim grid(1 To area.Rows.Count, 1 To area.Columns.Count)
    For i = 1 To UBound(grid, 1)
        For j = 1 To UBound(grid, 2)
            Set holder = HolderOf(area.Cells(i, j))
            If holder.HasFormula Then
                If IsEmpty(ItemOf(traced, holder.Address)) Then traced.Add NotesOf(holder), holder.Address
                grid(i, j) = vbLf & traced.Item(holder.Address)
            End If
        Next j
    Next i
    NotesByCell = grid
End Function

' The cells that have a note, as a few rectangles, each after a comma.
Private Function RangesWith(ByVal note As String, area As Object, grid As Variant) As String
    Dim waiting() As Boolean, i As Long, j As Long, k As Long, height As Long, across As Long, text As String
    ReDim waiting(1 To UBound(grid, 1) + 1, 1 To UBound(grid, 2) + 1)
    For i = 1 To UBound(grid, 1)
        For j = 1 To UBound(grid, 2)
            waiting(i, j) = (InStr(CStr(grid(i, j)), vbLf & note & vbLf) > 0)
        Next j
    Next i
    For i = 1 To UBound(grid, 1)
        For j = 1 To UBound(grid, 2)
            across = RunFrom(waiting, i, j)
            If across > 0 Then
                height = 0
                Do While RunFrom(waiting, i + height, j) >= across
                    For k = j To j + across - 1
                        waiting(i + height, k) = False
                    Next k
                    height = height + 1
                Loop
                text = text & ", " & Replace(area.Cells(i, j).Resize(height, across).Address, "$", "")
            End If
        Next j
    Next i
    RangesWith = text
End Function

Private Function RunFrom(waiting() As Boolean, ByVal i As Long, ByVal j As Long) As Long
    Dim length As Long
    Do While waiting(i, j + length)
        length = length + 1
    Loop
    RunFrom = length
End Function

' The notes of every call in a cell, found by working out its formula again. They count only if that gives what
' the cell shows. Failing that, a formula of one call has the notes of that cell's latest call, on the same condition.
Private Function NotesOf(cell As Object) As String
    Dim formula As String, shown As Variant, again As Variant, latest As Variant, calls As Long, notes As String
    formula = UCase$(cell.Formula)
    shown = cell.Value2
    If Not lastCalls Is Nothing Then latest = ItemOf(lastCalls, KeyOf(cell))
    If Not cell.HasFormula Or (InStr(Replace(formula, "MORT_WHY(", ""), "MORT_") = 0 And IsEmpty(latest)) Then
        NotesOf = NO_CALL
        Exit Function
    End If
    ' Outside its cell a formula does not know its row or column, and MORT_WHY could ask about itself for ever.
    If InStr(formula, "ROW()") + InStr(formula, "COLUMN()") + InStr(formula, "MORT_WHY(") = 0 Then
        isRecording = False     ' in case Excel ended an earlier recording half way
        again = MortEvaluate(cell, calls, notes)
        If AreSame(again, shown) And (calls > 0 Or Not IsError(shown)) Then
            NotesOf = notes
            If IsError(shown) And InStr(vbLf & notes, vbLf & MORT_ERROR) = 0 Then
                NotesOf = notes & MORT_ERROR & "The error comes from a part of the formula that is not mortxl's." & vbLf
            End If
            Exit Function
        End If
    End If
    NotesOf = NOT_KNOWN & "mortxl cannot be sure which notes belong to this formula. Press Ctrl+Alt+F9. " & _
        "If this message stays, put each MORT_ call in a cell of its own." & vbLf
    If IsEmpty(latest) Or UBound(Split(formula, "MORT_")) > 1 Then Exit Function
    If AreSame(latest(1), shown) Then NotesOf = latest(0)
End Function

' The cell that holds this cell's formula: itself, or the first cell of its spill or its array.
Private Function HolderOf(cell As Object) As Object
    Set HolderOf = cell
    On Error Resume Next    ' Excel 2019 and earlier know nothing of spills
    If cell.HasSpill Then Set HolderOf = cell.SpillParent
    If cell.HasArray Then Set HolderOf = cell.CurrentArray.Cells(1, 1)
End Function

' Each note once, and the gravest first.
Private Function InOrder(ByVal notes As String) As Collection
    Dim found As Collection, lines As Variant, note As Variant, severity As Long, seen As String
    Set found = New Collection
    lines = Split(notes, vbLf)
    seen = vbLf
    For severity = 1 To 4
        For Each note In lines
            If Left$(note, 1) = CStr(severity) And InStr(seen, vbLf & note & vbLf) = 0 Then
                found.Add note
                seen = seen & note & vbLf
            End If
        Next note
    Next severity
    Set InOrder = found
End Function

Private Function AsSentences(ByVal notes As String) As String
    Dim note As Variant, text As String
    For Each note In InOrder(notes)
        text = text & " " & Mid$(note, 2)
    Next note
    AsSentences = Mid$(text, 2)
End Function

Private Function FirstOf(values As Variant) As Variant
    Dim value As Variant
    If Not IsArray(values) Then
        FirstOf = values
        Exit Function
    End If
    For Each value In values
        FirstOf = value
        Exit Function
    Next value
End Function

Private Function AreSame(one As Variant, other As Variant) As Boolean
    If IsError(one) = IsError(other) Then AreSame = (CStr(one) = CStr(other))
End Function

' Empty if there is none.
Private Function ItemOf(items As Collection, ByVal key As String) As Variant
    On Error Resume Next
    ItemOf = items.Item(key)
End Function

' The formula is part of the key, so that a moved or rewritten cell never gets another's notes.
Private Function KeyOf(cell As Object) As String
    On Error Resume Next    ' a cell that cannot be named has no key, and so no latest call
    KeyOf = cell.Worksheet.Parent.Name & "!" & cell.Worksheet.Name & "!" & cell.Address & cell.Formula
End Function
