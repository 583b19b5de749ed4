MODULE Language
    RECORD part
        num count;
        string name;
        pos at;
    ENDRECORD
    ALIAS num level;
    CONST robtarget p:=[[350,0,300],[0,0,1,0],[0,0,0,0],[9E9,9E9,9E9,9E9,9E9,9E9]];
    CONST jointtarget home:=[[0,10,10,0,40,0],[9E9,9E9,9E9,9E9,9E9,9E9]];
    PERS tooldata pen:=[TRUE,[[0,0,20],[1,0,0,0]],[1,[0,0,1],[1,0,0,0],0,0,0]];
    PERS wobjdata desk:=[FALSE,TRUE,"",[[5,0,0],[1,0,0,0]],[[0,0,0],[1,0,0,0]]];
    VAR speeddata slow:=[100,50,5000,1000];
    VAR zonedata wide:=[FALSE,10,15,15,1.5,15,1.5];
    VAR num grid{2,2}:=[[1,2],[3,4]];
    VAR part parts{3};
    VAR errnum mine:=-1;

    PROC main()
        VAR robtarget q;
        VAR pose shift;
        VAR string text:="ab";
        VAR level n:=2;
        MoveAbsJ home,v1000\T:=1,fine,tool0;
        q:=RelTool(p,1,grid{1,2},3\Rz:=4);
        FOR i FROM 1 TO Dim(parts,1) STEP 1 DO
            IF NOT q.trans.x>i THEN Add parts{i}.count,2; ELSEIF i MOD 2=0 THEN Incr n; ELSE Clear reg1; ENDIF
        ENDFOR
        TEST text+"c"
        CASE "abc","d": MoveJ q,v100\V:=200,z10\Z:=5,pen\WObj:=desk;
        DEFAULT: Stop;
        ENDTEST
        VelSet 80,900;
        AccSet 50,100;
        PathAccLim TRUE\AccMax:=2,TRUE\DecelMax:=3;
        ConfL\Off;
        shift:=PoseMult([[1,2,3],OrientZYX(5,0,0)],PoseInv([[0,0,1],NOrient([1,0,0,0.01])]));
        PDispSet shift;
        MoveL Offs(p,0,20,0),slow,wide,tool0;
        MoveC Offs(p,20,40,0),Offs(p,40,20,0),v200,fine,tool0;
        PDispOff;
        shift:=DefFrame(p,Offs(p,9,0,0),Offs(p,0,9,0)\Origin:=2);
        q:=CalcRobT(CalcJointT(CRobT(\Tool:=pen),pen),pen);
        n:=Distance(q.trans,PoseVect(shift,[1,2,3]))+VectMagn(CrossProd([1,0,0],[0,2,0])*2)+EulerZYX(\Z,q.rot);
        n:=Round(Pow(2,3)/Sqrt(4)\Dec:=1)+Trunc(Exp(1))+ATan2(1,2)+ACos(0.5)*Tan(30)+Twice(7 DIV 2);
        text:=StrPart(NumToStr(n,2)+ValToStr(grid),1,3);
        WHILE StrLen(text)<6 AND StrFind(text,1,"z")>0 DO text:=text+"x"; ENDWHILE
        %"Si"+"gnal"% 1\Long;
        TPWrite text\Num:=n;
    ENDPROC

    FUNC num Twice(num x)
        RETURN 2*x;
    ENDFUNC

    PROC Signal(num value\switch Long)
        BookErrNo mine;
        SetDO do1,value;
        SetGO go1,3;
        PulseDO\PLength:=0.1,do2;
        WaitUntil di1=1\MaxTime:=2;
        IF Present(Long) GOTO late;
        RAISE mine;
        late:
        WaitTime 0.2;
        value:=1/0;
    ERROR
        IF ERRNO=ERR_DIVZERO TRYNEXT;
        RAISE;
    ENDPROC
ENDMODULE
