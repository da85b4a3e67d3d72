Option Explicit
' What the ribbon and the templates' buttons run. Templates call MortPress and MortPasted, so those never change.

' When a running button last heard from Python. A flag could stay set if Excel ended the macro.
Private lastHeard As Date
Private Const MOST_ON_A_BLANK_SHEET As Long = 10    ' a title, an instruction and some headings

Public Sub MortRibbon(control As Object)
    MortChoose CStr(control.Tag)
End Sub

Public Sub MortChoose(ByVal button As String)
    If IsBusy() Then Exit Sub
    If Left$(button, 4) = "new-" Then
        Call OpenNew(button, ".xlsm")
    ElseIf IsInProtectedView() Then
        MsgBox "This workbook is in Protected View. Press Enable Editing, and then this button again.", _
            vbInformation, "mortxl"
    ElseIf button = "self-test" Then
        SelfTest
    ElseIf ActiveWorkbook Is Nothing Then
        MsgBox "Open a mortxl workbook first, or make one with New workbook.", vbInformation, "mortxl"
    ElseIf button = "explain" Then
        MortExplain Selection
    Else
        MortPress button, ActiveWorkbook
    End If
End Sub

Public Sub MortPress(ByVal button As String, ByVal book As Object)
    Dim chosen As String, second As String, lines As Variant, calculation As Long, notShown As String
    If IsBusy() Then Exit Sub
    If button = "import" Then
        If HasData(book) Then
            If MsgBox("Replace the data in this workbook?", vbOKCancel + vbQuestion, "mortxl") <> vbOK Then Exit Sub
        End If
        chosen = FileToOpen("Choose a file of deaths, rates or members")
        If chosen = "" Then Exit Sub
    ElseIf button = "report" Then
        chosen = FileToSave("Mortality report", ".xlsx")
        If chosen = "" Then Exit Sub
        If IsOpen(chosen) Then
            MsgBox "A workbook of that name is open. Close it, or choose another name.", vbExclamation, "mortxl"
            Exit Sub
        ElseIf MortFileExists(chosen) Then
            If MsgBox("Replace " & chosen & "?", vbOKCancel + vbQuestion, "mortxl") <> vbOK Then Exit Sub
        End If
    End If

    calculation = Application.Calculation
    On Error GoTo failed
    Application.EnableCancelKey = 2     ' xlErrorHandler: Esc raises error 18
    lines = Work(button, book, chosen, "")
    If Left$(lines(0), 9) = "exposures" Then
        MsgBox "That file holds deaths alone. Now choose the file of exposures.", vbInformation, "mortxl"
        second = FileToOpen("Choose the file of exposures")
        If second <> "" Then lines = Work(button, book, chosen, second)
    End If
    Application.EnableCancelKey = 0     ' xlDisabled: results are written whole or not at all
    Application.EnableEvents = False
    Application.ScreenUpdating = False
    Application.Calculation = -4135     ' xlCalculationManual: no formula sees a half-written table
    MortApply book, lines
    notShown = MortDisplay(book, lines)
    Application.EnableCancelKey = 2
    Application.Calculation = calculation
    If calculation = -4135 Then CalculateSheets book
    Finish
    If notShown <> "" Then
        MsgBox "The results are written, but some may be hidden and named ranges may be out of date. If the workbook " & _
            "is protected, unprotect it and press the button again. Excel refused a change to " & notShown, _
            vbExclamation, "mortxl"
    End If
    If Succeeded(lines) And button = "report" Then Workbooks.Open chosen
    Exit Sub
failed:
    GiveUp Err.Number, Err.Description
    Application.Calculation = calculation
End Sub

' For a user who keeps calculation manual, and whose other workbooks may take long. Excel calculates a sheet without
' regard to the others, so each is done twice: a formula may read those of a sheet before it or after it.
Private Sub CalculateSheets(book As Object)
    Dim i As Long
    For i = book.Worksheets.Count To 1 Step -1
        book.Worksheets(i).Calculate
    Next i
    For i = 1 To book.Worksheets.Count
        book.Worksheets(i).Calculate
    Next i
End Sub

' Excel cannot open two workbooks of one name, even from different folders.
Private Function IsOpen(ByVal path As String) As Boolean
    Dim book As Object, fileName As String
    fileName = Mid$(path, InStrRev(Replace(path, "\", "/"), "/") + 1)
    For Each book In Application.Workbooks
        If LCase$(book.Name) = LCase$(fileName) Then IsOpen = True
    Next book
End Function

' After a smaller table is pasted over a larger one, the rest of the old one would be read as part of it.
Public Sub MortPasted(ByVal target As Object)
    Dim sheet As Object, below As Object, beside As Object, nextRow As Long, nextColumn As Long
    Set sheet = target.Worksheet
    If InStr(MORT_INPUT_SHEETS, "|" & sheet.Name & "|") = 0 Then Exit Sub
    If target.Column > 1 Or target.Row > MORT_PASTE_ROW + 1 Or target.Rows.Count < 2 Or target.Columns.Count < 2 Then Exit Sub
    nextRow = target.Row + target.Rows.Count
    nextColumn = target.Columns.Count + 1
    If nextRow > sheet.Rows.Count Or nextColumn > sheet.Columns.Count Then Exit Sub
    If Application.WorksheetFunction.CountA(target) = 0 Then Exit Sub
    Set below = sheet.Cells(nextRow, 1).Resize(MortLastRow(sheet), MortLastColumn(sheet))
    Set beside = sheet.Cells(target.Row, nextColumn).Resize(target.Rows.Count, MortLastColumn(sheet))
    If Application.WorksheetFunction.CountA(below) + Application.WorksheetFunction.CountA(beside) = 0 Then Exit Sub
    If MsgBox("There are older figures outside what you pasted. Clear them?", vbYesNo + vbQuestion, "mortxl") = vbYes Then
        Application.EnableEvents = False
        MortShowAllRows sheet
        below.ClearContents
        beside.ClearContents
        Application.EnableEvents = True
    End If
End Sub

' Python writes the file, and never over another.
Private Function OpenNew(ByVal button As String, ByVal ending As String) As Boolean
    Dim chosen As String, lines As Variant
    chosen = FileToSave(Mid$(button, 5), ending)
    If chosen = "" Then Exit Function
    On Error GoTo failed
    Application.EnableCancelKey = 2
    lines = Work(button, Nothing, chosen, "")
    Finish
    If Not Succeeded(lines) Then Exit Function
    Workbooks.Open chosen
    OpenNew = True
    Exit Function
failed:
    GiveUp Err.Number, Err.Description
End Function

Private Sub SelfTest()
    If Not IsSelfTest(ActiveWorkbook) Then
        If Not OpenNew("new-self-test", ".xlsx") Then Exit Sub
    End If
    MortPress "self-test", ActiveWorkbook
End Sub

Private Function IsSelfTest(book As Object) As Boolean
    Dim sheet As Object
    If book Is Nothing Then Exit Function
    For Each sheet In book.Worksheets
        If sheet.Name = MORT_SELF_TEST_SHEET Then IsSelfTest = True
    Next sheet
End Function

' Asked of an Object, so that the module still compiles in an Excel with no Protected View.
Private Function IsInProtectedView() As Boolean
    Dim host As Object, shown As Object
    On Error GoTo unknown
    Set host = Application
    Set shown = host.ActiveProtectedViewWindow
    IsInProtectedView = Not (shown Is Nothing)
unknown:
End Function

Private Function IsBusy() As Boolean
    IsBusy = (Now >= lastHeard And Now < lastHeard + TimeSerial(0, 0, 3))
End Function

Private Function Work(button As String, book As Object, chosen As String, second As String) As Variant
    Dim reply As String, inputs As String
    Application.StatusBar = "mortxl: reading the inputs"
    If Not book Is Nothing Then inputs = vbLf & "D" & MortSheetsText(book)
    MortForgetFailure   ' whoever presses a button may just have put things right
    MortSend button & vbTab & IIf(MortIsMac(), "0", "1") & vbTab & MortEscape(chosen) & vbTab & MortEscape(second) & inputs
    reply = MortReceive()
    Do While Left$(reply, 4) = "busy"
        Application.StatusBar = "mortxl: " & MortUnescape(Mid$(reply, 6)) & ". Esc stops it."
        lastHeard = Now
        DoEvents
        reply = MortReceive()
    Loop
    Work = Split(reply, vbLf)
End Function

Private Function Succeeded(lines As Variant) As Boolean
    Dim head As Variant
    head = Split(lines(0), vbTab)
    Succeeded = (head(0) = "done")
    If head(0) <> "done" Then MortShowInPages MortUnescape(head(1)), vbExclamation
End Function

Private Sub GiveUp(ByVal number As Long, ByVal reason As String)
    Finish
    If number = 18 Then
        On Error Resume Next
        MortSend ""
    Else
        MsgBox "That did not finish. In a terminal, run: mortxl doctor" & vbLf & vbLf & reason, vbExclamation, "mortxl"
    End If
End Sub

Private Sub Finish()
    lastHeard = 0
    Application.EnableEvents = True
    Application.ScreenUpdating = True
    Application.StatusBar = False
End Sub

Private Function HasData(book As Object) As Boolean
    Dim sheet As Object
    For Each sheet In book.Worksheets
        If InStr(MORT_INPUT_SHEETS, "|" & sheet.Name & "|") > 0 And sheet.Name <> "Portfolio" Then
            If Application.WorksheetFunction.CountA(sheet.UsedRange) > MOST_ON_A_BLANK_SHEET Then HasData = True
        End If
    Next sheet
End Function

' Neither dialog has a file filter, which raises an error on a Mac. Each gives False if it is cancelled.
Private Function FileToOpen(prompt As String) As String
    Dim chosen As Variant
    chosen = Application.GetOpenFilename(Title:=prompt)
    If VarType(chosen) = vbString Then FileToOpen = chosen
End Function

Private Function FileToSave(ByVal stem As String, ByVal ending As String) As String
    Dim chosen As Variant
    chosen = Application.GetSaveAsFilename(InitialFileName:=stem & ending)
    If VarType(chosen) <> vbString Then Exit Function
    If Right$(chosen, 1) = "." Then chosen = Left$(chosen, Len(chosen) - 1)
    If LCase$(Right$(chosen, Len(ending))) <> ending Then chosen = chosen & ending
    If InStr(chosen, "://") > 0 Then
        MsgBox "Choose a folder on this computer, not a web address.", vbExclamation, "mortxl"
    Else
        FileToSave = chosen
    End If
End Function
