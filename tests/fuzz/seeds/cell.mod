MODULE NeedsACell
    PROC main()
        MoveJ there,v1000,z10,pen\WObj:=desk;
        MoveL Offs(there,0,20,0),v1000,fine,pen\WObj:=desk;
        Set doGrip;
        WaitDI di1,1;
        WaitTime pause;
        Grind;
        TPWrite label;
        MoveAbsJ home,v1000,fine,tool0;
    ENDPROC
ENDMODULE
